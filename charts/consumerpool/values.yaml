# One image holds the operator and the sidecar. None is published: docs/install.md says how to build it.
image:
  repository: localhost/consumerpool
  # If empty, the chart's appVersion is used.
  tag: ""
  # sha256:…, used in place of the tag.
  digest: ""
  pullPolicy: IfNotPresent
# For example, [{name: registry}]. They are added to every pool's pods too, so each pool's namespace needs a copy.
imagePullSecrets: []

# The operator's replicas. One is the leader, and another takes over about 15 s after the leader dies.
replicas: 1
# Serve only these namespaces, with a Role in each in place of a ClusterRole. Empty means all.
namespaces: []
logLevel: info

crd:
  # Also gives the view, edit and admin roles their usual rights over pools. Only one release may set it.
  install: true

# How many pools restart at once when an upgrade changes their sidecar.
maxConcurrentUpgrades: 1
# The operator reads the offsets of a pool at zero replicas from brokers that match these host:port patterns.
# With [] it connects to no broker, and such pools keep one replica.
# Wildcards never match loopback or link-local addresses, or the API server.
allowedBrokers: ["*"]

# Defaults for pools that do not set these themselves.
poolDefaults:
  # The sidecar's requests and limits.
  sidecarResources: {}
  # Turn it off if your platform creates the PodDisruptionBudgets.
  disruptionBudget: true

rbac:
  # The operator may change a token Secret's owner, labels and annotations. RBAC cannot narrow that to these Secrets.
  updateSecrets: true
  # Creates the role consumerpool-read-only, for `status` and `ui`, and makes sidecars accept its token.
  # Changing this restarts the pools' pods.
  readOnlyRole: false

# For pools with `autoscaling.driver: HPA`. A cluster can have only one external metrics API, and KEDA is one.
metricsApi:
  enabled: false
  # A kubernetes.io/tls Secret for <name>-metrics-api.<namespace>.svc. When empty, the chart makes one.
  secretName: ""
  # The PEM certificate of that Secret's issuer, unless one of `annotations` has it injected.
  caBundle: ""
  # Annotations for the APIService, such as cert-manager.io/inject-ca-from.
  annotations: {}

# A PodMonitor, with which the Prometheus Operator scrapes the operator and every sidecar.
podMonitor:
  enabled: false
  interval: 30s
  labels: {}

# A PrometheusRule with the alerts of docs/monitoring.md.
alerts:
  enabled: false
  labels: {}
# A ConfigMap with a Grafana dashboard. Grafana's dashboard sidecar finds it by its labels.
dashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"

# Blocks traffic to the operator's pods, except from the metrics API's callers and `metricsFrom`.
networkPolicy:
  enabled: false
  # NetworkPolicy peers that may scrape it.
  metricsFrom: []
  # Also blocks egress, except to DNS, the API server, the pools' sidecars and `rules`.
  egress:
    enabled: false
    # NetworkPolicy peers, such as [{ipBlock: {cidr: 192.0.2.0/28}}]. Empty means any address, on the ports below.
    apiServer: []
    apiServerPorts: [443, 6443]
    # More egress rules. Add one for the brokers of pools that scale to zero.
    rules: []

resources:
  requests:
    cpu: 50m
    memory: 128Mi
  limits:
    memory: 512Mi
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  seccompProfile:
    type: RuntimeDefault
podLabels: {}
podAnnotations: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
# Extra environment variables, volumes and mounts for the operator's own pod.
env: []
volumes: []
volumeMounts: []
