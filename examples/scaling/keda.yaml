# KEDA for the pool in examples/orders.yaml. Leave `autoscaling` and `replicas` out of that pool.
# It needs a Prometheus that scrapes the operator. Keep metricsApi.enabled off: KEDA serves that API itself.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: orders
spec:
  scaleTargetRef:
    apiVersion: consumerpool.dev/v1alpha1
    kind: ConsumerPool
    name: orders
  minReplicaCount: 0
  maxReplicaCount: 12
  pollingInterval: 10
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        # The gauge falls slowly by itself, and removes pods that added no throughput.
        scaleDown:
          stabilizationWindowSeconds: 0
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.monitoring.svc:9090
        query: max(consumerpool_desired_replicas{pool_namespace="default",pool="orders"})
        # The gauge already is a number of pods.
        threshold: "1"
        # The gauge is absent while the backlog is unknown, and that must not read as zero.
        ignoreNullValues: "false"
