apiVersion: consumerpool.dev/v1alpha1
kind: ConsumerPool
metadata: { name: hello }
spec:
  kafka:
    brokers: [kafka:9092]
    topics: [orders]
  template:
    spec:
      containers:
        - name: app
          image: example/hello:1.0
