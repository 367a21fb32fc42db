// Payments keeps a balance for each account. One account's records arrive in order, one at a time, while those of
// other accounts run beside them. A real app would keep the accounts in a database.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"os"
	"os/signal"
	"strconv"
	"sync"
	"syscall"
)

type account struct {
	// A call that has timed out may still be running when the next attempt starts.
	sync.Mutex
	cents int64
	// Delivery is at least once, so a record below this offset has been applied already.
	nextOffset int64
}

// By partition and key, since offsets count within a partition.
var accounts sync.Map

func pay(w http.ResponseWriter, r *http.Request) {
	var payment struct{ Cents int64 }
	key := r.Header.Get("cp-key")
	offset, err := strconv.ParseInt(r.Header.Get("cp-offset"), 10, 64)
	if err != nil || key == "" || json.NewDecoder(r.Body).Decode(&payment) != nil {
		// This 4xx rejects the record, which goes to the dead-letter topic. After a 5xx it would be retried.
		http.Error(w, `a payment needs a key, and a value like {"cents": 100}`, http.StatusBadRequest)
		return
	}
	stored, _ := accounts.LoadOrStore(r.Header.Get("cp-partition")+":"+key, &account{})
	a := stored.(*account)
	a.Lock()
	defer a.Unlock()
	if offset >= a.nextOffset {
		if a.cents+payment.Cents < 0 {
			http.Error(w, "insufficient funds", http.StatusUnprocessableEntity)
			return
		}
		a.cents += payment.Cents
		a.nextOffset = offset + 1
	}
	w.Header().Set("Content-Type", "application/json")
	fmt.Fprintf(w, `{"cents":%d}`, a.cents)
}

func main() {
	port := os.Getenv("PORT")
	if port == "" {
		port = "8080"
	}
	server := &http.Server{Addr: "127.0.0.1:" + port, Handler: http.HandlerFunc(pay)}
	go func() {
		if err := server.ListenAndServe(); err != http.ErrServerClosed {
			log.Fatal(err)
		}
	}()
	stopping, _ := signal.NotifyContext(context.Background(), syscall.SIGTERM, os.Interrupt)
	<-stopping.Done()
	server.Shutdown(context.Background())
}
