# A pool whose app serves no HTTP: the Python worker in examples/word-count/ asks the sidecar for work.
#
#   On a laptop:   consumerpool dev examples/word-count.yaml -- python3 examples/word-count/worker.py
#   In a cluster:  set brokers and image below, then kubectl apply -f examples/word-count.yaml
apiVersion: consumerpool.dev/v1alpha1
kind: ConsumerPool
metadata:
  name: word-count
spec:
  kafka:
    brokers: [kafka:9092]
    topics: [texts]
  queues:
    max: 4 # as many as the worker has threads
  delivery:
    mode: Pull
    timeout: 1m
    onFailure: Skip
  template:
    spec:
      containers:
        - name: app
          image: example/word-count:1.0
