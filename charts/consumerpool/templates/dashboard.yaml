{{- if (.Values.dashboard).enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "consumerpool.name" . }}-dashboard
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- merge (include "consumerpool.labels" . | fromYaml) .Values.dashboard.labels | toYaml | nindent 4 }}
data:
  consumerpool.json: |
    {{- .Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
