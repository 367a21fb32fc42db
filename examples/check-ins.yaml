# Reports each minute in which a job did not check in, however far the pool lags. A record's key is the job's name.
# A tick tells the app that every record before a certain time is finished. Only one pod sends each tick, so all
# sidecars call the same monitor, which is in examples/check-ins/.
#
#   On a laptop:   consumerpool dev examples/check-ins.yaml -- node examples/check-ins/monitor.mjs
#   In a cluster:  run the monitor behind a Service, and put its URL and your brokers below
apiVersion: consumerpool.dev/v1alpha1
kind: ConsumerPool
metadata:
  name: check-ins
spec:
  kafka:
    brokers: [kafka:9092]
    topics: [check-ins]
  clock:
    every: 1m
  delivery:
    path: /check-in
    workers:
      urls: [http://localhost:8080]
