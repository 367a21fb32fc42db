{{/* Short enough for a Service's name with its suffix. */}}
{{- define "consumerpool.name" -}}
{{- $name := ternary .Release.Name (printf "%s-consumerpool" .Release.Name) (contains "consumerpool" .Release.Name) -}}
{{- printf "%s-operator" ($name | replace "." "-" | trunc 42 | trimSuffix "-") -}}
{{- end }}

{{- define "consumerpool.selector" -}}
app.kubernetes.io/name: consumerpool
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "consumerpool.labels" -}}
{{ include "consumerpool.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{/* The metadata of an object that is named after the operator, in its namespace. */}}
{{- define "consumerpool.metadata" -}}
name: {{ include "consumerpool.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "consumerpool.labels" . | nindent 2 }}
{{- end }}

{{- define "consumerpool.image" -}}
{{- with .Values.image -}}
{{ .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag | default $.Chart.AppVersion }}{{ end }}
{{- end }}
{{- end }}

{{/* Binds a role to the operator. Takes root, name, roleKind, roleName and, for a RoleBinding, namespace. */}}
{{- define "consumerpool.binding" -}}
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ if .namespace }}RoleBinding{{ else }}ClusterRoleBinding{{ end }}
metadata:
  name: {{ .name }}
  {{- with .namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels:
    {{- include "consumerpool.labels" .root | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ .roleKind }}
  name: {{ .roleName }}
subjects:
  - kind: ServiceAccount
    name: {{ include "consumerpool.name" .root }}
    namespace: {{ .root.Release.Namespace | quote }}
{{- end }}
