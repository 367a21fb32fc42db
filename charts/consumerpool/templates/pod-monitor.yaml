{{- if .Values.podMonitor.enabled }}
{{- $labels := merge (include "consumerpool.labels" . | fromYaml) .Values.podMonitor.labels }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "consumerpool.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- toYaml $labels | nindent 4 }}
spec:
  selector:
    matchLabels:
      {{- include "consumerpool.selector" . | nindent 6 }}
  podMetricsEndpoints:
    - port: metrics
      interval: {{ .Values.podMonitor.interval }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "consumerpool.name" . }}-sidecars
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- toYaml $labels | nindent 4 }}
spec:
  namespaceSelector:
    {{- if .Values.namespaces }}
    matchNames: {{ toJson .Values.namespaces }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchExpressions:
      - { key: consumerpool.dev/pool, operator: Exists }
  podMetricsEndpoints:
    - port: consumerpool
      interval: {{ .Values.podMonitor.interval }}
      relabelings:
        - sourceLabels: [__meta_kubernetes_pod_label_consumerpool_dev_pool]
          targetLabel: pool
{{- end }}
