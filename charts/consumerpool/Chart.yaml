apiVersion: v2
name: consumerpool
description: A Kubernetes operator that turns any HTTP server into a Kafka consumer
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.30.0-0"
keywords: [kafka, operator, autoscaling]
