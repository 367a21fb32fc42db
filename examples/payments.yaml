# A pool that posts the topic "payments" to the Go app in examples/payments/. A record's key is the account.
#
#   On a laptop:   consumerpool dev examples/payments.yaml -- go run examples/payments/main.go
#   In a cluster:  set brokers and image below, then kubectl apply -f examples/payments.yaml
apiVersion: consumerpool.dev/v1alpha1
kind: ConsumerPool
metadata:
  name: payments
spec:
  kafka:
    brokers: [kafka:9092]
    topics: [payments]
  delivery:
    port: 8080
    deadLetterTopic: payments-refused
  template:
    spec:
      containers:
        - name: app
          image: example/payments:1.0
