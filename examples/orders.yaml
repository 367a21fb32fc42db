# A pool that posts the topic "orders" to the app in examples/orders/.
#
#   On a laptop:   consumerpool dev examples/orders.yaml -- node examples/orders/app.mjs
#   In a cluster:  set brokers and image below, then kubectl apply -f examples/orders.yaml
apiVersion: consumerpool.dev/v1alpha1
kind: ConsumerPool
metadata:
  name: orders
spec:
  kafka:
    brokers: [kafka:9092]
    topics: [orders]
  queues:
    max: 100
  delivery:
    port: 8080
    timeout: 10s
  template:
    spec:
      containers:
        - name: app
          image: example/orders:1.0
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
            seccompProfile:
              type: RuntimeDefault
