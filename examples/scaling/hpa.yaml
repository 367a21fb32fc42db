# An HPA of your own for the pool in examples/orders.yaml. Leave `autoscaling` and `replicas` out of that pool.
# It needs the chart's metricsApi.enabled=true. An HPA does not wake a pool from zero.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: orders
spec:
  scaleTargetRef:
    apiVersion: consumerpool.dev/v1alpha1
    kind: ConsumerPool
    name: orders
  minReplicas: 1
  maxReplicas: 12
  metrics:
    - type: External
      external:
        metric:
          name: consumerpool_desired_replicas
          selector:
            matchLabels:
              consumerpool.dev/pool: orders
        # The metric already is a number of pods.
        target:
          type: AverageValue
          averageValue: "1"
  behavior:
    # The metric falls slowly by itself, and removes pods that added no throughput.
    scaleDown:
      stabilizationWindowSeconds: 0
