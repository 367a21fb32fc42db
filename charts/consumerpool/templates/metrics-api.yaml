{{- if .Values.metricsApi.enabled }}
{{- $name := printf "%s-metrics-api" (include "consumerpool.name" .) }}
{{- $caBundle := .Values.metricsApi.caBundle | b64enc }}
{{- if not .Values.metricsApi.secretName }}
{{- /* An upgrade keeps the certificate that the release already has. */}}
{{- $data := (lookup "v1" "Secret" .Release.Namespace $name).data }}
{{- if not $data }}
{{- $host := printf "%s.%s.svc" $name .Release.Namespace }}
{{- $ca := genCA "consumerpool-metrics-api" 3650 }}
{{- $cert := genSignedCert $name nil (list $host) 3650 $ca }}
{{- $data = dict "ca.crt" (b64enc $ca.Cert) "tls.crt" (b64enc $cert.Cert) "tls.key" (b64enc $cert.Key) }}
{{- end }}
{{- $caBundle = get $data "ca.crt" }}
apiVersion: v1
kind: Secret
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "consumerpool.labels" . | nindent 4 }}
type: kubernetes.io/tls
data:
  {{- toYaml $data | nindent 2 }}
{{- else if not (or $caBundle .Values.metricsApi.annotations) }}
{{- fail "metricsApi.secretName needs metricsApi.caBundle, or metricsApi.annotations that have the issuer injected" }}
{{- end }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "consumerpool.labels" . | nindent 4 }}
spec:
  selector:
    {{- include "consumerpool.selector" . | nindent 4 }}
  ports:
    - name: https
      port: 443
      targetPort: metrics-api
---
apiVersion: apiregistration.k8s.io/v1
kind: APIService
metadata:
  name: v1beta1.external.metrics.k8s.io
  labels:
    {{- include "consumerpool.labels" . | nindent 4 }}
  {{- with .Values.metricsApi.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  group: external.metrics.k8s.io
  version: v1beta1
  groupPriorityMinimum: 100
  versionPriority: 100
  service:
    name: {{ $name }}
    namespace: {{ .Release.Namespace | quote }}
  {{- with $caBundle }}
  caBundle: {{ . }}
  {{- end }}
---
# To ask whether a caller has permission.
{{ include "consumerpool.binding" (dict "root" . "name" $name "roleKind" "ClusterRole" "roleName" "system:auth-delegator") }}
---
# To learn which certificate the API server calls with.
{{ include "consumerpool.binding" (dict "root" . "name" $name "namespace" "kube-system" "roleKind" "Role" "roleName" "extension-apiserver-authentication-reader") }}
{{- end }}
