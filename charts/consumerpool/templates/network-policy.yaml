{{- if .Values.networkPolicy.enabled }}
{{- $rules := list }}
{{- with .Values.networkPolicy.metricsFrom }}
{{- $rules = append $rules (dict "from" . "ports" (list (dict "port" "metrics"))) }}
{{- end }}
{{- if .Values.metricsApi.enabled }}
{{- /* No selector can name the API server. This port asks for its certificate instead. */}}
{{- $rules = append $rules (dict "ports" (list (dict "port" "metrics-api"))) }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "consumerpool.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "consumerpool.selector" . | nindent 6 }}
  policyTypes: [Ingress]
  {{- with $rules }}
  ingress:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
