# Written by `npm run generate` from crds/. Edit the schema, not this file.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: consumerpools.consumerpool.dev
spec:
  group: consumerpool.dev
  scope: Namespaced
  names:
    kind: ConsumerPool
    listKind: ConsumerPoolList
    plural: consumerpools
    singular: consumerpool
    shortNames:
      - cpool
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
        scale:
          specReplicasPath: .spec.replicas
          statusReplicasPath: .status.replicas
          labelSelectorPath: .status.selector
      additionalPrinterColumns:
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Replicas
          type: integer
          jsonPath: .status.replicas
        - name: Queues
          type: integer
          jsonPath: .status.queues
        - name: Backlog
          type: integer
          jsonPath: .status.backlog
        - name: Rate
          type: number
          jsonPath: .status.recordsPerSecond
        - name: Dead
          type: integer
          jsonPath: .status.deadLettered
        - name: Skipped
          type: integer
          jsonPath: .status.skipped
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Held
          type: integer
          jsonPath: .status.heldKeys
          priority: 1
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
          priority: 1
      schema:
        openAPIV3Schema:
          description: A ConsumerPool runs an HTTP server beside a sidecar that posts Kafka records to it, each key in order.
          type: object
          required:
            - spec
          x-kubernetes-validations:
            - rule: self.metadata.name.matches('^[a-z]([-a-z0-9]{0,48}[a-z0-9])?$')
              message: must be at most 50 lower-case letters, digits and '-', start with a letter and not end with '-', because the pool's Service is named after it
              fieldPath: .metadata.name
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
              properties:
                name:
                  type: string
            spec:
              description: The pool that you want.
              type: object
              required:
                - kafka
              x-kubernetes-validations:
                - rule: has(self.template) || has(self.delivery.workers)
                  message: is required, unless there are delivery.workers
                  fieldPath: .template
                - rule: has(self.kafka.topics) || has(self.kafka.topicPattern) || has(self.jobs)
                  message: is required, unless the pool has jobs or kafka.topicPattern
                  fieldPath: .kafka.topics
                - rule: "!has(self.delivery.deadLetterTopic) || !((has(self.kafka.topics) && self.delivery.deadLetterTopic in self.kafka.topics) || (has(self.jobs) && (has(self.jobs.topic) ? self.delivery.deadLetterTopic == self.jobs.topic : self.delivery.deadLetterTopic.endsWith('.jobs'))))"
                  message: must not be one of kafka.topics or the jobs' topic (by default *.jobs), or dead letters would come back
                  fieldPath: .delivery.deadLetterTopic
                - rule: "!has(self.routes) || has(self.kafka.topicPattern) || self.routes.all(r, !has(r.match.topic) || ((has(self.kafka.topics) && r.match.topic in self.kafka.topics) || (has(self.jobs) && (has(self.jobs.topic) ? r.match.topic == self.jobs.topic : r.match.topic.endsWith('.jobs')))))"
                  message: each match.topic must be one of kafka.topics, or the jobs' topic
                  fieldPath: .routes
                - rule: "!has(self.routes) || has(self.delivery.deadLetterTopic) || self.routes.all(r, !has(r.onFailure) || r.onFailure != 'DeadLetter')"
                  message: 'a route with "onFailure: DeadLetter" needs delivery.deadLetterTopic'
                  fieldPath: .routes
                - rule: "!has(self.jobs) || has(self.jobs.topic) || !has(self.kafka.group) || self.kafka.group.matches('^[A-Za-z0-9._-]{1,244}$')"
                  message: is required, because kafka.group cannot be part of the name of a topic
                  fieldPath: .jobs.topic
                - rule: "!has(self.autoscaling) || self.autoscaling.minReplicas > 0 || !(has(self.jobs) || has(self.clock))"
                  message: must be at least 1 with jobs or clock, which need a running pod
                  fieldPath: .autoscaling.minReplicas
              properties:
                kafka:
                  description: Where the records come from.
                  type: object
                  required:
                    - brokers
                  x-kubernetes-validations:
                    - rule: "has(self.group) ? has(oldSelf.group) && self.group == oldSelf.group : !has(oldSelf.group)"
                      message: "cannot be set, changed or removed once the pool exists: create a new pool for another group"
                      fieldPath: .group
                    - rule: "!has(self.zoneRacks) || (has(self.rack) && self.rack == 'FromZone')"
                      message: 'needs "rack: FromZone"'
                      fieldPath: .zoneRacks
                  properties:
                    brokers:
                      description: Bootstrap addresses, each `host:port`.
                      minItems: 1
                      maxItems: 64
                      type: array
                      items:
                        type: string
                        maxLength: 260
                        pattern: ^([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\]):([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5])$
                        x-kubernetes-validations:
                          - rule: self.matches(r'^([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\]):([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5])$')
                            message: must be one host:port, such as kafka:9092, with no scheme
                    topics:
                      description: The topics to consume; required unless the pool has `topicPattern` or `jobs`. A topic with a large backlog does not starve the others.
                      minItems: 1
                      maxItems: 256
                      type: array
                      x-kubernetes-list-type: set
                      items:
                        type: string
                        maxLength: 249
                        pattern: ^(\.?[A-Za-z0-9_-][A-Za-z0-9._-]*|\.\.[A-Za-z0-9._-]+)$
                        x-kubernetes-validations:
                          - rule: self.matches(r'^(\.?[A-Za-z0-9_-][A-Za-z0-9._-]*|\.\.[A-Za-z0-9._-]+)$')
                            message: "must be a Kafka topic name: letters, digits, '.', '_' and '-'"
                    topicPattern:
                      description: A regular expression (RE2). Each topic whose whole name matches is consumed too, as soon as it exists, but never the pool's dead-letter topic or Kafka's internal topics.
                      type: string
                      minLength: 1
                      maxLength: 255
                    group:
                      description: "The consumer group. It cannot be changed. An existing group continues from its committed offsets. Default: `<namespace>.<name>`."
                      type: string
                      maxLength: 255
                      pattern: ^[!-~]([ -~]*[!-~])?$
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[!-~]([ -~]*[!-~])?$')
                          message: must be printable ASCII, with no space at either end
                    startAt:
                      description: "Where to start in a topic that has no committed offsets: `Earliest`, `Latest`, or a time such as `2026-01-31T08:00:00Z`."
                      default: Earliest
                      type: string
                      maxLength: 40
                      pattern: ^(Earliest|Latest|[0-9]{4}-[0-9]{2}-[0-9]{2}T([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9]))$
                      x-kubernetes-validations:
                        - rule: self in ['Earliest', 'Latest'] || timestamp(self) >= timestamp(0)
                          message: must be Earliest, Latest, or a time with its zone, such as 2026-01-31T08:00:00Z
                    tls:
                      description: Turns TLS on. `{}` trusts the system roots.
                      type: object
                      x-kubernetes-validations:
                        - rule: has(self.cert) == has(self.key)
                          message: "cert and key go together: give both or neither"
                      properties:
                        ca:
                          description: PEM certificates to trust in place of the system roots.
                          type: object
                          required:
                            - secretName
                            - key
                          properties:
                            secretName:
                              description: A Secret in the pool's namespace.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                  message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                            key:
                              description: The key that holds the value.
                              type: string
                              maxLength: 253
                              pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                  message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                        cert:
                          description: The PEM client certificate, for mutual TLS.
                          type: object
                          required:
                            - secretName
                            - key
                          properties:
                            secretName:
                              description: A Secret in the pool's namespace.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                  message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                            key:
                              description: The key that holds the value.
                              type: string
                              maxLength: 253
                              pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                  message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                        key:
                          description: The PEM private key of `cert`.
                          type: object
                          required:
                            - secretName
                            - key
                          properties:
                            secretName:
                              description: A Secret in the pool's namespace.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                  message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                            key:
                              description: The key that holds the value.
                              type: string
                              maxLength: 253
                              pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                  message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                    sasl:
                      description: Turns SASL authentication on.
                      type: object
                      required:
                        - mechanism
                      x-kubernetes-validations:
                        - rule: (!(!(((self.mechanism == 'AWS_MSK_IAM') || (self.mechanism == 'OAUTHBEARER')))) || (has(dyn(self).username) && has(dyn(self).password)))
                          message: PLAIN or SCRAM needs username, password
                        - rule: (!(!(((self.mechanism == 'AWS_MSK_IAM') || (self.mechanism == 'OAUTHBEARER')))) || !((has(dyn(self).tokenUrl) || has(dyn(self).tokenCa) || has(dyn(self).clientId) || has(dyn(self).clientSecret) || has(dyn(self).clientAssertionFile) || has(dyn(self).scope) || has(dyn(self).tokenFile) || has(dyn(self).provider) || has(dyn(self).principal) || has(dyn(self).extensions) || has(dyn(self).region) || has(dyn(self).accessKeyId) || has(dyn(self).secretAccessKey) || has(dyn(self).sessionToken) || has(dyn(self).roleArn) || has(dyn(self).externalId) || has(dyn(self).sessionName) || has(dyn(self).stsUrl))))
                          message: PLAIN or SCRAM takes only username, password
                        - rule: (!(((self.mechanism == 'OAUTHBEARER') && !((has(dyn(self).provider) || has(dyn(self).tokenFile))))) || (has(dyn(self).tokenUrl) && has(dyn(self).clientId) && (has(dyn(self).clientSecret) || has(dyn(self).clientAssertionFile))))
                          message: OAUTHBEARER needs tokenUrl, clientId, and clientSecret or clientAssertionFile; or else tokenFile, or provider
                        - rule: (!(((self.mechanism == 'OAUTHBEARER') && !((has(dyn(self).provider) || has(dyn(self).tokenFile))))) || !((has(dyn(self).username) || has(dyn(self).password) || has(dyn(self).tokenFile) || has(dyn(self).provider) || has(dyn(self).principal) || has(dyn(self).region) || has(dyn(self).accessKeyId) || has(dyn(self).secretAccessKey) || has(dyn(self).sessionToken) || has(dyn(self).roleArn) || has(dyn(self).externalId) || has(dyn(self).sessionName) || has(dyn(self).stsUrl))))
                          message: OAUTHBEARER with tokenUrl takes only tokenUrl, tokenCa, clientId, clientAssertionFile, scope, extensions, clientSecret
                        - rule: (!(has(dyn(self).clientSecret)) || !(has(dyn(self).clientAssertionFile)))
                          message: give clientSecret or clientAssertionFile, not both
                        - rule: (!(((self.mechanism == 'OAUTHBEARER') && has(dyn(self).tokenFile))) || !((has(dyn(self).username) || has(dyn(self).password) || has(dyn(self).tokenUrl) || has(dyn(self).tokenCa) || has(dyn(self).clientId) || has(dyn(self).clientSecret) || has(dyn(self).clientAssertionFile) || has(dyn(self).scope) || has(dyn(self).provider) || has(dyn(self).principal) || has(dyn(self).region) || has(dyn(self).accessKeyId) || has(dyn(self).secretAccessKey) || has(dyn(self).sessionToken) || has(dyn(self).roleArn) || has(dyn(self).externalId) || has(dyn(self).sessionName) || has(dyn(self).stsUrl))))
                          message: OAUTHBEARER from a file takes only tokenFile, extensions
                        - rule: (!(((self.mechanism == 'OAUTHBEARER') && (has(dyn(self).provider) && self.provider == 'Azure'))) || !((has(dyn(self).username) || has(dyn(self).password) || has(dyn(self).clientSecret) || has(dyn(self).tokenFile) || has(dyn(self).principal) || has(dyn(self).region) || has(dyn(self).accessKeyId) || has(dyn(self).secretAccessKey) || has(dyn(self).sessionToken) || has(dyn(self).roleArn) || has(dyn(self).externalId) || has(dyn(self).sessionName) || has(dyn(self).stsUrl))))
                          message: OAUTHBEARER from Azure takes only provider, tokenUrl, tokenCa, clientId, clientAssertionFile, scope, extensions
                        - rule: (!(((self.mechanism == 'OAUTHBEARER') && (has(dyn(self).provider) && self.provider == 'Google'))) || !((has(dyn(self).username) || has(dyn(self).password) || has(dyn(self).tokenUrl) || has(dyn(self).tokenCa) || has(dyn(self).clientId) || has(dyn(self).clientSecret) || has(dyn(self).clientAssertionFile) || has(dyn(self).scope) || has(dyn(self).tokenFile) || has(dyn(self).region) || has(dyn(self).accessKeyId) || has(dyn(self).secretAccessKey) || has(dyn(self).sessionToken) || has(dyn(self).roleArn) || has(dyn(self).externalId) || has(dyn(self).sessionName) || has(dyn(self).stsUrl))))
                          message: OAUTHBEARER from Google takes only provider, principal, extensions
                        - rule: (!((self.mechanism == 'AWS_MSK_IAM')) || !((has(dyn(self).username) || has(dyn(self).password) || has(dyn(self).tokenUrl) || has(dyn(self).tokenCa) || has(dyn(self).clientId) || has(dyn(self).clientSecret) || has(dyn(self).clientAssertionFile) || has(dyn(self).scope) || has(dyn(self).tokenFile) || has(dyn(self).provider) || has(dyn(self).principal) || has(dyn(self).extensions))))
                          message: AWS_MSK_IAM takes only region, accessKeyId, secretAccessKey, sessionToken, roleArn, externalId, sessionName, stsUrl
                        - rule: (!(((self.mechanism == 'AWS_MSK_IAM') && (has(dyn(self).accessKeyId) || has(dyn(self).secretAccessKey) || has(dyn(self).sessionToken)))) || (has(dyn(self).accessKeyId) && has(dyn(self).secretAccessKey)))
                          message: an access key needs accessKeyId, secretAccessKey
                        - rule: (!(((self.mechanism == 'AWS_MSK_IAM') && has(dyn(self).externalId))) || (has(dyn(self).roleArn)))
                          message: externalId needs roleArn
                      properties:
                        mechanism:
                          description: The SASL mechanism.
                          type: string
                          enum:
                            - PLAIN
                            - SCRAM-SHA-256
                            - SCRAM-SHA-512
                            - OAUTHBEARER
                            - AWS_MSK_IAM
                        username:
                          description: "For PLAIN and SCRAM: the user, as text or as `{secretName, key}`."
                          x-kubernetes-preserve-unknown-fields: true
                          minLength: 1
                          maxLength: 1024
                          required:
                            - secretName
                            - key
                          properties:
                            secretName:
                              description: A Secret in the pool's namespace.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            key:
                              description: The key that holds the value.
                              type: string
                              maxLength: 253
                              pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                          maxProperties: 2
                          not:
                            minLength: 1
                            maxLength: 0
                            minProperties: 1
                            maxProperties: 0
                        password:
                          description: "For PLAIN and SCRAM: the password."
                          type: object
                          required:
                            - secretName
                            - key
                          properties:
                            secretName:
                              description: A Secret in the pool's namespace.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                  message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                            key:
                              description: The key that holds the value.
                              type: string
                              maxLength: 253
                              pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                  message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                        tokenUrl:
                          description: "For OAUTHBEARER: the endpoint that grants tokens for client credentials."
                          type: string
                          maxLength: 2048
                          pattern: ^https?:\/\/[A-Za-z0-9[][!-~]*$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^https?:\/\/[A-Za-z0-9[][!-~]*$')
                              message: must be an http:// or https:// URL
                        tokenCa:
                          description: "For OAUTHBEARER: PEM certificates to trust for `tokenUrl`, in place of the system roots."
                          type: object
                          required:
                            - secretName
                            - key
                          properties:
                            secretName:
                              description: A Secret in the pool's namespace.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                  message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                            key:
                              description: The key that holds the value.
                              type: string
                              maxLength: 253
                              pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                  message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                        clientId:
                          description: "For OAUTHBEARER: the client id."
                          type: string
                          minLength: 1
                          maxLength: 1024
                        clientSecret:
                          description: "For OAUTHBEARER: the client secret."
                          type: object
                          required:
                            - secretName
                            - key
                          properties:
                            secretName:
                              description: A Secret in the pool's namespace.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                  message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                            key:
                              description: The key that holds the value.
                              type: string
                              maxLength: 253
                              pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                  message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                        clientAssertionFile:
                          description: "For OAUTHBEARER: a JWT in the sidecar's container, sent to `tokenUrl` instead of a client secret."
                          type: string
                          maxLength: 1000
                          pattern: ^\/[ -~]+$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^\/[ -~]+$')
                              message: must be a file's absolute path
                        scope:
                          description: "For OAUTHBEARER: the scope to ask for."
                          type: string
                          minLength: 1
                          maxLength: 2048
                        tokenFile:
                          description: "For OAUTHBEARER: a token in the sidecar's container, sent to the brokers as it is."
                          type: string
                          maxLength: 1000
                          pattern: ^\/[ -~]+$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^\/[ -~]+$')
                              message: must be a file's absolute path
                        provider:
                          description: "For OAUTHBEARER: the cloud whose workload identity gives the pod's tokens."
                          type: string
                          enum:
                            - Azure
                            - Google
                        principal:
                          description: "For the provider Google: the principal that the token names. Default: the pod's IAM service account."
                          type: string
                          minLength: 1
                          maxLength: 1024
                        extensions:
                          description: "For OAUTHBEARER: SASL extensions sent with the token, such as `logicalCluster`."
                          type: object
                          additionalProperties:
                            type: string
                            maxLength: 1024
                        region:
                          description: "For AWS_MSK_IAM: the cluster's region. Default: the one in the brokers' names."
                          type: string
                          maxLength: 63
                          pattern: ^[a-z]+(-[a-z]+)+-[0-9]+$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[a-z]+(-[a-z]+)+-[0-9]+$')
                              message: must be an AWS region, such as eu-west-1
                        accessKeyId:
                          description: "For AWS_MSK_IAM: an access key's id. Without it, the pod's own identity is used."
                          type: object
                          required:
                            - secretName
                            - key
                          properties:
                            secretName:
                              description: A Secret in the pool's namespace.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                  message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                            key:
                              description: The key that holds the value.
                              type: string
                              maxLength: 253
                              pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                  message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                        secretAccessKey:
                          description: "For AWS_MSK_IAM: the secret of `accessKeyId`."
                          type: object
                          required:
                            - secretName
                            - key
                          properties:
                            secretName:
                              description: A Secret in the pool's namespace.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                  message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                            key:
                              description: The key that holds the value.
                              type: string
                              maxLength: 253
                              pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                  message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                        sessionToken:
                          description: "For AWS_MSK_IAM: the session token of a temporary `accessKeyId`."
                          type: object
                          required:
                            - secretName
                            - key
                          properties:
                            secretName:
                              description: A Secret in the pool's namespace.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                  message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                            key:
                              description: The key that holds the value.
                              type: string
                              maxLength: 253
                              pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                  message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                        roleArn:
                          description: "For AWS_MSK_IAM: a role to assume, with the access key or the pod's own identity."
                          type: string
                          maxLength: 1000
                          pattern: ^arn:[a-z-]+:iam::[0-9]{12}:role\/[!-~]+$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^arn:[a-z-]+:iam::[0-9]{12}:role\/[!-~]+$')
                              message: "must be a role's ARN: arn:aws:iam::ACCOUNT:role/NAME"
                        externalId:
                          description: "For AWS_MSK_IAM: the external id that `roleArn` asks for."
                          type: string
                          maxLength: 1000
                          pattern: ^[A-Za-z0-9_+=,.@:/-]{2,}$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[A-Za-z0-9_+=,.@:/-]{2,}$')
                              message: must be two or more letters, digits or any of _+=,.@:/-
                        sessionName:
                          description: "For AWS_MSK_IAM: the name of the role's session, with `roleArn` or IRSA. Default: `consumerpool`."
                          type: string
                          maxLength: 64
                          pattern: ^[A-Za-z0-9_+=,.@-]{2,}$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[A-Za-z0-9_+=,.@-]{2,}$')
                              message: must be two or more letters, digits or any of _+=,.@-
                        stsUrl:
                          description: "For AWS_MSK_IAM: where STS is, such as a VPC endpoint. Default: the region's own."
                          type: string
                          maxLength: 2048
                          pattern: ^https?:\/\/[A-Za-z0-9[][!-~]*$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^https?:\/\/[A-Za-z0-9[][!-~]*$')
                              message: must be an http:// or https:// URL
                    rack:
                      description: Fetches from a replica whose `broker.rack` is this. `FromZone` stands for each pod's own zone.
                      type: string
                      minLength: 1
                      maxLength: 255
                    zoneRacks:
                      description: "For `rack: FromZone`: the `broker.rack` of each zone, where the two are named differently."
                      type: object
                      additionalProperties:
                        type: string
                        minLength: 1
                        maxLength: 255
                    sessionTimeout:
                      description: "The group's session timeout: how long a pod that sends no heartbeats keeps its partitions. Brokers accept 6s to 30m unless set up otherwise."
                      default: 30s
                      type: string
                      maxLength: 32
                      pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                      x-kubernetes-validations:
                        - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('1000ms') && d <= duration('3600000ms'))"
                          message: must be a duration from 1s to 1h, such as 30s or 1m30s
                    commitInterval:
                      description: How often offsets are committed. This limits how many records are repeated after a crash.
                      default: 1s
                      type: string
                      maxLength: 32
                      pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                      x-kubernetes-validations:
                        - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('1ms') && d <= duration('3600000ms'))"
                          message: must be a duration from 1ms to 1h, such as 30s or 1m30s
                    fetchLinger:
                      description: "Under steady traffic, how long a broker gathers records for each fetch. `0s` gives the least latency, and takes more CPU. Default: `6ms`."
                      type: string
                      maxLength: 32
                      pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                      x-kubernetes-validations:
                        - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('0ms') && d <= duration('50ms'))"
                          message: must be a duration from 0s to 50ms, such as 30s or 1m30s
                decode:
                  description: Turns keys and values in Avro, Protobuf or JSON Schema into plain JSON.
                  type: object
                  required:
                    - registry
                  properties:
                    registry:
                      description: The schema registry that the producers use.
                      type: object
                      required:
                        - url
                      x-kubernetes-validations:
                        - rule: has(dyn(self).username) == has(self.password)
                          message: "username and password go together: give both or neither"
                        - rule: "!(has(self.token) && has(self.password))"
                          message: give a token, or a username and password, not both
                        - rule: "!has(self.tls) || self.url.startsWith('https://')"
                          message: needs a url that starts with https://
                          fieldPath: .tls
                      properties:
                        url:
                          description: Where the registry serves Confluent's API. For Apicurio it ends in `/apis/ccompat/v7`.
                          type: string
                          maxLength: 2048
                          pattern: ^https?:\/\/([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(:([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5]))?(\/[A-Za-z0-9._~%:/-]*)?$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^https?:\/\/([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(:([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5]))?(\/[A-Za-z0-9._~%:/-]*)?$')
                              message: must be an http:// or https:// URL, with no user, password or query
                        username:
                          description: "For basic authentication: the user or API key, as text or as `{secretName, key}`."
                          x-kubernetes-preserve-unknown-fields: true
                          minLength: 1
                          maxLength: 1024
                          required:
                            - secretName
                            - key
                          properties:
                            secretName:
                              description: A Secret in the pool's namespace.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            key:
                              description: The key that holds the value.
                              type: string
                              maxLength: 253
                              pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                          maxProperties: 2
                          not:
                            minLength: 1
                            maxLength: 0
                            minProperties: 1
                            maxProperties: 0
                        password:
                          description: "For basic authentication: the password or API secret."
                          type: object
                          required:
                            - secretName
                            - key
                          properties:
                            secretName:
                              description: A Secret in the pool's namespace.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                  message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                            key:
                              description: The key that holds the value.
                              type: string
                              maxLength: 253
                              pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                  message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                        token:
                          description: A bearer token, in place of `username` and `password`.
                          type: object
                          required:
                            - secretName
                            - key
                          properties:
                            secretName:
                              description: A Secret in the pool's namespace.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                  message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                            key:
                              description: The key that holds the value.
                              type: string
                              maxLength: 253
                              pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                  message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                        tls:
                          description: "For an `https://` URL: a private CA, and a client certificate."
                          type: object
                          x-kubernetes-validations:
                            - rule: has(self.cert) == has(self.key)
                              message: "cert and key go together: give both or neither"
                          properties:
                            ca:
                              description: PEM certificates to trust in place of the system roots.
                              type: object
                              required:
                                - secretName
                                - key
                              properties:
                                secretName:
                                  description: A Secret in the pool's namespace.
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                      message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                                key:
                                  description: The key that holds the value.
                                  type: string
                                  maxLength: 253
                                  pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                      message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                            cert:
                              description: The PEM client certificate, for mutual TLS.
                              type: object
                              required:
                                - secretName
                                - key
                              properties:
                                secretName:
                                  description: A Secret in the pool's namespace.
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                      message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                                key:
                                  description: The key that holds the value.
                                  type: string
                                  maxLength: 253
                                  pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                      message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                            key:
                              description: The PEM private key of `cert`.
                              type: object
                              required:
                                - secretName
                                - key
                              properties:
                                secretName:
                                  description: A Secret in the pool's namespace.
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                                      message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                                key:
                                  description: The key that holds the value.
                                  type: string
                                  maxLength: 253
                                  pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                                      message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                    keys:
                      description: "Whether framed keys are decoded too. Turn it off for binary keys that may start with a zero byte. Default: `true`."
                      type: boolean
                ordering:
                  description: Which records must reach the app one after another.
                  default:
                    by: Key
                  type: object
                  x-kubernetes-validations:
                    - rule: (self.by == 'Header') == has(self.header)
                      message: '"by: Header" and "header" go together: give both or neither'
                    - rule: (self.by == 'Field') == (has(self.field) || has(self.fields))
                      message: '"by: Field" and "field" or "fields" go together: give both or neither'
                    - rule: "!(has(self.field) && has(self.fields))"
                      message: give "field" or "fields", not both
                  properties:
                    by:
                      description: "What records are ordered by: the record's key, a header, a field of its JSON value, the partition, or nothing."
                      default: Key
                      type: string
                      enum:
                        - Key
                        - Header
                        - Field
                        - Partition
                        - None
                    header:
                      description: "With `by: Header`, the name of the header."
                      type: string
                      minLength: 1
                      maxLength: 255
                    field:
                      description: "With `by: Field`, a JSON Pointer into the value, such as `/customer/id`."
                      type: string
                      maxLength: 1024
                      pattern: ^(\/([^~/]|~[01])*)+$
                      x-kubernetes-validations:
                        - rule: self.matches(r'^(\/([^~/]|~[01])*)+$')
                          message: must be a JSON Pointer, such as /customer/id
                    fields:
                      description: In place of `field`, several pointers. The first one that is present in a record is used.
                      minItems: 1
                      maxItems: 16
                      type: array
                      items:
                        type: string
                        maxLength: 1024
                        pattern: ^(\/([^~/]|~[01])*)+$
                        x-kubernetes-validations:
                          - rule: self.matches(r'^(\/([^~/]|~[01])*)+$')
                            message: must be a JSON Pointer, such as /customer/id
                queues:
                  description: "Each pod's concurrency: how many calls to the app it may run at once. A queue is a slot for one call, not a topic."
                  type: object
                  x-kubernetes-validations:
                    - rule: "!has(self.min) || !has(self.max) || self.min <= self.max"
                      message: must not be more than queues.max
                      fieldPath: .min
                  properties:
                    min:
                      description: "The lowest concurrency, and the one that a pod starts with. Default: 16, or `max` if that is less."
                      type: integer
                      minimum: 1
                      maximum: 10000
                    max:
                      description: "The highest concurrency. Set it equal to `min` for a fixed concurrency. Default: 256, or `min` if that is more."
                      type: integer
                      minimum: 1
                      maximum: 10000
                buffer:
                  description: Bounds the memory of each sidecar, whatever the backlog.
                  default:
                    records: 20000
                    bytes: 64Mi
                  type: object
                  properties:
                    records:
                      description: The maximum number of unfinished records in memory.
                      default: 20000
                      type: integer
                      minimum: 1
                      maximum: 10000000
                    bytes:
                      description: The maximum size of the unfinished records in memory.
                      default: 64Mi
                      x-kubernetes-int-or-string: true
                      pattern: ^[0-9]{1,15}(\.[0-9]{1,6})?([KMGT]i|[kMGT]|[eE][0-9]{1,2})?$
                      maxLength: 32
                      minimum: 0
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 && self <= 68719476736 : isQuantity(self) && !quantity(self).isLessThan(quantity('1')) && !quantity(self).isGreaterThan(quantity('64Gi'))"
                          message: must be a size from 1 to 64Gi, such as 64Mi or 500k
                delivery:
                  description: How records reach the app, and what happens when it fails.
                  default:
                    mode: Push
                    port: 8080
                    path: /
                    timeout: 30s
                    retry:
                      attempts: 5
                      backoff: 200ms
                      maxBackoff: 30s
                    outageAfter: 10
                    async: false
                  type: object
                  x-kubernetes-validations:
                    - rule: "!has(self.spread) || !self.spread || !has(self.workers)"
                      message: does not go with workers, which every pod calls already
                      fieldPath: .spread
                    - rule: self.mode != 'Pull' || (!has(self.workers) && !self.async)
                      message: Pull goes with neither workers nor async
                      fieldPath: .mode
                    - rule: "!has(self.onFailure) || self.onFailure != 'DeadLetter' || has(self.deadLetterTopic)"
                      message: DeadLetter needs delivery.deadLetterTopic
                      fieldPath: .onFailure
                  properties:
                    mode:
                      description: With `Push`, the sidecar calls the app. With `Pull`, the app asks the sidecar for work.
                      default: Push
                      type: string
                      enum:
                        - Push
                        - Pull
                    port:
                      description: The port on localhost where the app listens.
                      default: 8080
                      type: integer
                      minimum: 1
                      maximum: 65535
                    path:
                      description: The path that records are posted to.
                      default: /
                      type: string
                      maxLength: 2048
                      pattern: ^\/[!"$-~]*$
                      x-kubernetes-validations:
                        - rule: self.matches(r'^\/[!"$-~]*$')
                          message: must be a URL path that starts with '/', with spaces, '#' and non-ASCII percent-encoded
                    timeout:
                      description: The timeout of one attempt, counted from when the call starts. It may be hours.
                      default: 30s
                      type: string
                      maxLength: 32
                      pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                      x-kubernetes-validations:
                        - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('1ms') && d <= duration('2073600000ms'))"
                          message: must be a duration from 1ms to 24d, such as 30s or 1m30s
                    retry:
                      description: How a failed record is retried.
                      default:
                        attempts: 5
                        backoff: 200ms
                        maxBackoff: 30s
                      type: object
                      properties:
                        attempts:
                          description: The number of attempts, including the first, before `onFailure` applies.
                          default: 5
                          type: integer
                          minimum: 1
                          maximum: 2147483647
                        backoff:
                          description: The wait after the first failure. It doubles, with jitter.
                          default: 200ms
                          type: string
                          maxLength: 32
                          pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                          x-kubernetes-validations:
                            - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('0ms') && d <= duration('2073600000ms'))"
                              message: must be a duration from 0s to 24d, such as 30s or 1m30s
                        maxBackoff:
                          description: "The longest wait between attempts. A record under `onFailure: Hold` is retried at this interval."
                          default: 30s
                          type: string
                          maxLength: 32
                          pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                          x-kubernetes-validations:
                            - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('1ms') && d <= duration('2073600000ms'))"
                              message: must be a duration from 1ms to 24d, such as 30s or 1m30s
                    deadLetterTopic:
                      description: The topic for records that are rejected or out of attempts. It must not be one of `kafka.topics`.
                      type: string
                      maxLength: 249
                      pattern: ^(\.?[A-Za-z0-9_-][A-Za-z0-9._-]*|\.\.[A-Za-z0-9._-]+)$
                      x-kubernetes-validations:
                        - rule: self.matches(r'^(\.?[A-Za-z0-9_-][A-Za-z0-9._-]*|\.\.[A-Za-z0-9._-]+)$')
                          message: "must be a Kafka topic name: letters, digits, '.', '_' and '-'"
                    onFailure:
                      description: "What happens to a record that is rejected or out of attempts. `Hold` blocks its key and keeps retrying, `DeadLetter` writes it to `deadLetterTopic`, and `Skip` drops it. Default: `DeadLetter` with a `deadLetterTopic`, else `Hold`."
                      type: string
                      enum:
                        - Hold
                        - DeadLetter
                        - Skip
                    outageAfter:
                      description: When this many different records fail together, the app is taken to be at fault, and their attempts are not counted. 0 turns this off.
                      default: 10
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                    outageFor:
                      description: "The longest time for which attempts are not counted while the app is taken to be at fault. Default: `10m`."
                      type: string
                      maxLength: 32
                      pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                      x-kubernetes-validations:
                        - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('0ms') && d <= duration('2073600000ms'))"
                          message: must be a duration from 0s to 24d, such as 30s or 1m30s
                    batch:
                      description: Sends several records in each call, as a CloudEvents batch.
                      type: object
                      required:
                        - maxRecords
                      properties:
                        maxRecords:
                          description: The maximum number of records in one call.
                          type: integer
                          minimum: 1
                          maximum: 100000
                        maxBytes:
                          description: The maximum size of a call's body. A record that is larger is sent alone.
                          default: 1Mi
                          x-kubernetes-int-or-string: true
                          pattern: ^[0-9]{1,15}(\.[0-9]{1,6})?([KMGT]i|[kMGT]|[eE][0-9]{1,2})?$
                          maxLength: 32
                          minimum: 0
                          x-kubernetes-validations:
                            - rule: "type(self) == int ? self >= 1 && self <= 1073741824 : isQuantity(self) && !quantity(self).isLessThan(quantity('1')) && !quantity(self).isGreaterThan(quantity('1Gi'))"
                              message: must be a size from 1 to 1Gi, such as 64Mi or 500k
                        maxWait:
                          description: How long a batch that is not full waits for more records.
                          default: 5ms
                          type: string
                          maxLength: 32
                          pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                          x-kubernetes-validations:
                            - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('0ms') && d <= duration('3600000ms'))"
                              message: must be a duration from 0s to 1h, such as 30s or 1m30s
                    ratePerSecond:
                      description: The maximum number of records that the whole pool starts per second, including retries. Busy pods use what idle pods leave.
                      type: number
                      minimum: 0.001
                      maximum: 1000000000
                      x-kubernetes-validations:
                        - rule: double(self) >= 0.001
                          message: must be at least 0.001
                    ratePerSecondPerPod:
                      description: The maximum number of records that one pod starts per second. Waiting for this limit never adds replicas.
                      type: number
                      minimum: 0.001
                      maximum: 1000000000
                      x-kubernetes-validations:
                        - rule: double(self) >= 0.001
                          message: must be at least 0.001
                    showValues:
                      description: "If false, the commands, the web page and the API never show a record's value. Default: `true`."
                      type: boolean
                    async:
                      description: Lets the app answer 202 to accept a record, and report the result later.
                      default: false
                      type: boolean
                    workers:
                      description: Sends calls to a set of remote workers instead of localhost.
                      type: object
                      x-kubernetes-validations:
                        - rule: has(self.urls) != has(self.service) && has(self.service) == has(self.port)
                          message: must have either urls, or service with port
                      properties:
                        urls:
                          description: The URLs of the workers, or of load balancers. `delivery.path` is appended.
                          minItems: 1
                          maxItems: 64
                          type: array
                          x-kubernetes-list-type: set
                          items:
                            type: string
                            maxLength: 1024
                            pattern: ^https?:\/\/([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(:([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5]))?(\/[!"$->@-~]*)?$
                            x-kubernetes-validations:
                              - rule: self.matches(r'^https?:\/\/([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(:([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5]))?(\/[!"$->@-~]*)?$')
                                message: must be a URL such as http://worker:8080, with no credentials, query or fragment
                        service:
                          description: A headless Service, or any DNS name. Each of its addresses is a worker.
                          type: string
                          maxLength: 253
                          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]*$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[A-Za-z0-9][A-Za-z0-9._-]*$')
                              message: must be the name of a Service, or a DNS name, with no port
                        port:
                          description: With `service`, the port that the workers listen on.
                          type: integer
                          minimum: 1
                          maximum: 65535
                    spread:
                      description: "A pod whose app is at capacity passes calls to the pool's other pods, so pods may outnumber partitions. Default: `false`."
                      type: boolean
                routes:
                  description: Delivery settings for particular kinds of record. The first route that matches is used. If none matches, `delivery` applies.
                  maxItems: 64
                  type: array
                  x-kubernetes-validations:
                    - rule: self.all(a, self.exists_one(b, a.name == b.name))
                      message: must not have two entries with the same name
                  items:
                    type: object
                    required:
                      - name
                    x-kubernetes-validations:
                      - rule: self.name != 'default'
                        message: must not be "default", which stands for records that match no route
                        fieldPath: .name
                    properties:
                      name:
                        description: Names the route in metrics and in the API.
                        type: string
                        maxLength: 63
                        pattern: ^[A-Za-z0-9][A-Za-z0-9._-]*$
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[A-Za-z0-9][A-Za-z0-9._-]*$')
                            message: must be a name of letters, digits, '.', '_' and '-'
                      match:
                        description: A record must meet every condition here. With no conditions, every record matches.
                        default: {}
                        type: object
                        properties:
                          topic:
                            description: One of the pool's topics.
                            type: string
                            maxLength: 249
                            pattern: ^(\.?[A-Za-z0-9_-][A-Za-z0-9._-]*|\.\.[A-Za-z0-9._-]+)$
                            x-kubernetes-validations:
                              - rule: self.matches(r'^(\.?[A-Za-z0-9_-][A-Za-z0-9._-]*|\.\.[A-Za-z0-9._-]+)$')
                                message: "must be a Kafka topic name: letters, digits, '.', '_' and '-'"
                          type:
                            description: The record's `ce_type` header, or a job's type.
                            type: string
                            minLength: 1
                            maxLength: 255
                          headers:
                            description: Headers that the record must have, with exactly these values.
                            type: object
                            additionalProperties:
                              type: string
                              maxLength: 1024
                          tombstone:
                            description: "`true` matches only records whose value is null, and `false` only the others."
                            type: boolean
                          expression:
                            description: A condition in CEL on `key`, `value`, `headers` and `topic`, such as `value.total > 100`.
                            type: string
                            minLength: 1
                            maxLength: 2048
                      path:
                        description: "The path that its records are posted to. Default: `delivery.path`."
                        type: string
                        maxLength: 2048
                        pattern: ^\/[!"$-~]*$
                        x-kubernetes-validations:
                          - rule: self.matches(r'^\/[!"$-~]*$')
                            message: must be a URL path that starts with '/', with spaces, '#' and non-ASCII percent-encoded
                      timeout:
                        description: "The timeout of one attempt. Default: `delivery.timeout`."
                        type: string
                        maxLength: 32
                        pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                        x-kubernetes-validations:
                          - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('1ms') && d <= duration('2073600000ms'))"
                            message: must be a duration from 1ms to 24d, such as 30s or 1m30s
                      retry:
                        description: "How a failed record is retried. Each field overrides the one in `delivery.retry`. Default: `delivery.retry`."
                        type: object
                        properties:
                          attempts:
                            description: The number of attempts, including the first, before `onFailure` applies.
                            type: integer
                            minimum: 1
                            maximum: 2147483647
                          backoff:
                            description: The wait after the first failure. It doubles, with jitter.
                            type: string
                            maxLength: 32
                            pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                            x-kubernetes-validations:
                              - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('0ms') && d <= duration('2073600000ms'))"
                                message: must be a duration from 0s to 24d, such as 30s or 1m30s
                          maxBackoff:
                            description: "The longest wait between attempts. A record under `onFailure: Hold` is retried at this interval."
                            type: string
                            maxLength: 32
                            pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                            x-kubernetes-validations:
                              - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('1ms') && d <= duration('2073600000ms'))"
                                message: must be a duration from 1ms to 24d, such as 30s or 1m30s
                      onFailure:
                        description: "What happens to a record that is rejected or out of attempts. `Hold` blocks its key and keeps retrying, `DeadLetter` writes it to `deadLetterTopic`, and `Skip` drops it. Default: `delivery.onFailure`."
                        type: string
                        enum:
                          - Hold
                          - DeadLetter
                          - Skip
                      priority:
                        description: Which waiting key is served first, from 0 (first) to 9. It never reorders the records of one key.
                        default: 5
                        type: integer
                        minimum: 0
                        maximum: 9
                      maxQueues:
                        description: The maximum number of this route's calls that a pod runs at once, so that slow work leaves room for other routes.
                        type: integer
                        minimum: 1
                        maximum: 1000000
                      whenBusy:
                        description: "`Discard` drops a record when one of the same key and route is running or waiting."
                        default: Wait
                        type: string
                        enum:
                          - Wait
                          - Discard
                      maxAge:
                        description: Drops a record once its timestamp is older than this, even if it is waiting or being retried.
                        type: string
                        maxLength: 32
                        pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                        x-kubernetes-validations:
                          - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('1ms') && d <= duration('315360000000ms'))"
                            message: must be a duration from 1ms to 3650d, such as 30s or 1m30s
                      cache:
                        description: Finishes a record without a call if an equal record has succeeded before. Use it only for work with no side effects.
                        type: object
                        properties:
                          ttl:
                            description: How long a cached result is used.
                            default: 1h
                            type: string
                            maxLength: 32
                            pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                            x-kubernetes-validations:
                              - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('1ms') && d <= duration('2073600000ms'))"
                                message: must be a duration from 1ms to 24d, such as 30s or 1m30s
                          maxEntries:
                            description: The maximum number of results that each pod caches.
                            default: 1000
                            type: integer
                            minimum: 1
                            maximum: 1000000
                          key:
                            description: "What makes two records equal: header names, and JSON Pointers into the value, which start with `/`. Default: the record's key and value."
                            minItems: 1
                            maxItems: 16
                            type: array
                            items:
                              type: string
                              maxLength: 255
                              pattern: ^([^/].*|(\/([^~/]|~[01])*)+)$
                              x-kubernetes-validations:
                                - rule: self.matches(r'^([^/].*|(\/([^~/]|~[01])*)+)$')
                                  message: must be a header name, or a JSON Pointer such as /customer/id
                      ignore:
                        description: Drops its records without a call.
                        default: false
                        type: boolean
                clock:
                  description: Sends the app a request (a tick) for each interval of time, once all the records before that time are finished.
                  type: object
                  properties:
                    every:
                      description: The time between ticks. A tick is a request that tells the app that every record before a certain time is finished.
                      default: 1m
                      type: string
                      maxLength: 32
                      pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                      x-kubernetes-validations:
                        - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('100ms') && d <= duration('2073600000ms'))"
                          message: must be a duration from 100ms to 24d, such as 30s or 1m30s
                    path:
                      description: The path that ticks are posted to.
                      default: /tick
                      type: string
                      maxLength: 2048
                      pattern: ^\/[!"$-~]*$
                      x-kubernetes-validations:
                        - rule: self.matches(r'^\/[!"$-~]*$')
                          message: must be a URL path that starts with '/', with spaces, '#' and non-ASCII percent-encoded
                    whenIdle:
                      description: With `Advance`, an idle partition's time follows the wall clock. With `Wait`, only records move it.
                      default: Advance
                      type: string
                      enum:
                        - Advance
                        - Wait
                    pulseEvery:
                      description: How often the pool writes a pulse (a marker record) to each partition, to move its time forward. The app never receives pulses.
                      type: string
                      maxLength: 32
                      pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                      x-kubernetes-validations:
                        - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('100ms') && d <= duration('2073600000ms'))"
                          message: must be a duration from 100ms to 24d, such as 30s or 1m30s
                jobs:
                  description: "Adds jobs: tasks that are stored in PostgreSQL and delivered like records. They can be scheduled, or enqueued in a transaction."
                  type: object
                  required:
                    - url
                  properties:
                    url:
                      description: The PostgreSQL connection URL.
                      type: object
                      required:
                        - secretName
                        - key
                      properties:
                        secretName:
                          description: A Secret in the pool's namespace.
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                              message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                        key:
                          description: The key that holds the value.
                          type: string
                          maxLength: 253
                          pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                              message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                    ca:
                      description: The PEM certificate of the CA that signed the server's certificate. With it, TLS is required.
                      type: object
                      required:
                        - secretName
                        - key
                      properties:
                        secretName:
                          description: A Secret in the pool's namespace.
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                              message: "must be the name of a Secret: lower-case letters, digits, '-' and '.'"
                        key:
                          description: The key that holds the value.
                          type: string
                          maxLength: 253
                          pattern: ^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$
                          x-kubernetes-validations:
                            - rule: self.matches(r'^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$')
                              message: "must be a key of a Secret: letters, digits, '.', '_' and '-'"
                    topic:
                      description: "The topic that carries the jobs that are due. The pool consumes it too, and creates it if it has permission. Default: `<group>.jobs`."
                      type: string
                      maxLength: 249
                      pattern: ^(\.?[A-Za-z0-9_-][A-Za-z0-9._-]*|\.\.[A-Za-z0-9._-]+)$
                      x-kubernetes-validations:
                        - rule: self.matches(r'^(\.?[A-Za-z0-9_-][A-Za-z0-9._-]*|\.\.[A-Za-z0-9._-]+)$')
                          message: "must be a Kafka topic name: letters, digits, '.', '_' and '-'"
                    retention:
                      description: How long finished jobs are kept.
                      default: 7d
                      type: string
                      maxLength: 32
                      pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                      x-kubernetes-validations:
                        - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('0ms') && d <= duration('315360000000ms'))"
                          message: must be a duration from 0s to 3650d, such as 30s or 1m30s
                    cron:
                      description: Jobs that are made on a schedule.
                      maxItems: 64
                      type: array
                      x-kubernetes-validations:
                        - rule: self.all(a, self.exists_one(b, a.name == b.name))
                          message: must not have two entries with the same name
                      items:
                        type: object
                        required:
                          - name
                          - schedule
                          - type
                        properties:
                          name:
                            description: The entry's name. Each time that it fires, it creates one job, however many pods there are.
                            type: string
                            maxLength: 63
                            pattern: ^[A-Za-z0-9][A-Za-z0-9._-]*$
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[A-Za-z0-9][A-Za-z0-9._-]*$')
                                message: must be a name of letters, digits, '.', '_' and '-'
                          schedule:
                            description: "A cron schedule: five fields, six with seconds first, or a name such as `@daily`."
                            type: string
                            maxLength: 255
                            pattern: ^(@(yearly|annually|monthly|weekly|daily|hourly)|[0-9A-Za-z*?,/#-]+( +[0-9A-Za-z*?,/#-]+){4,5})$
                            x-kubernetes-validations:
                              - rule: self.matches(r'^(@(yearly|annually|monthly|weekly|daily|hourly)|[0-9A-Za-z*?,/#-]+( +[0-9A-Za-z*?,/#-]+){4,5})$')
                                message: must be a cron schedule of five fields, such as "0 3 * * *", or six with seconds first, or @hourly, @daily and the like
                          timeZone:
                            description: The IANA time zone that the schedule is read in.
                            default: UTC
                            type: string
                            maxLength: 64
                            pattern: ^[A-Z][A-Za-z0-9_+-]*(\/[A-Z][A-Za-z0-9_+-]*)*$
                            x-kubernetes-validations:
                              - rule: self != 'Local' && timestamp(0).getHours(self) >= 0
                                message: must be an IANA time zone, such as UTC or Europe/Paris
                          type:
                            description: The jobs' type, which picks their route.
                            type: string
                            minLength: 1
                            maxLength: 255
                          args:
                            description: The jobs' arguments.
                            x-kubernetes-preserve-unknown-fields: true
                          key:
                            description: The jobs' key. Jobs of one key run one at a time.
                            type: string
                            minLength: 1
                            maxLength: 512
                          priority:
                            description: "The jobs' priority, from 0 (first) to 9. Default: 5."
                            type: integer
                            minimum: 0
                            maximum: 9
                          overlap:
                            description: "With `Skip`, no job is created while the entry's previous job is unfinished. Default: `Allow`."
                            type: string
                            enum:
                              - Allow
                              - Skip
                drainTimeout:
                  description: "How long running calls have to finish at shutdown, or when a rebalance moves their partition. Default: the longest `timeout`, of `delivery` and `routes`."
                  type: string
                  maxLength: 32
                  pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                  x-kubernetes-validations:
                    - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('0ms') && d <= duration('2073600000ms'))"
                      message: must be a duration from 0s to 24d, such as 30s or 1m30s
                paused:
                  description: Stops delivering records. The pods keep running, and stay in the consumer group.
                  default: false
                  type: boolean
                replicas:
                  description: The number of pods. Leave it out of the manifest if an autoscaler sets it.
                  default: 1
                  type: integer
                  minimum: 0
                  maximum: 2147483647
                autoscaling:
                  description: Lets the backlog decide the number of pods.
                  type: object
                  required:
                    - maxReplicas
                  x-kubernetes-validations:
                    - rule: self.minReplicas <= self.maxReplicas
                      message: must not be more than autoscaling.maxReplicas
                      fieldPath: .minReplicas
                  properties:
                    minReplicas:
                      description: The minimum number of pods. With 0, an idle pool scales to zero.
                      default: 1
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                    maxReplicas:
                      description: The maximum number of pods.
                      type: integer
                      minimum: 1
                      maximum: 2147483647
                    driver:
                      description: "Who sets `replicas`: the operator, or a HorizontalPodAutoscaler that it creates."
                      default: Operator
                      type: string
                      enum:
                        - Operator
                        - HPA
                    idleAfter:
                      description: How long a pool must be idle before it scales to zero.
                      default: 5m
                      type: string
                      maxLength: 32
                      pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                      x-kubernetes-validations:
                        - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('0ms') && d <= duration('2073600000ms'))"
                          message: must be a duration from 0s to 24d, such as 30s or 1m30s
                catchUpWithin:
                  description: "The target when scaling concurrency and pods: clear the backlog within this time."
                  default: 1m
                  type: string
                  maxLength: 32
                  pattern: ^(0|[0-9]{1,4}d([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$
                  x-kubernetes-validations:
                    - rule: "self.matches(r'^(0|[0-9]{1,4}d([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))*|([0-9]{1,9}(\\.[0-9]{1,9})?(ns|us|ms|s|m|h))+)$') && [timestamp(self.contains('d') ? int(self.split('d')[0]) * 23 * 3600 : 0) + duration(self.replace('d', 'h')) - timestamp(0)].all(d, d >= duration('1000ms') && d <= duration('2073600000ms'))"
                      message: must be a duration from 1s to 24d, such as 30s or 1m30s
                commonMetadata:
                  description: Added to each object that the operator creates for the pool. Pods get those of `template`.
                  type: object
                  properties:
                    labels:
                      description: The children's labels.
                      type: object
                      additionalProperties:
                        type: string
                    annotations:
                      description: The children's annotations.
                      type: object
                      additionalProperties:
                        type: string
                strategy:
                  description: How pods are replaced, as in a Deployment.
                  type: object
                  x-kubernetes-validations:
                    - rule: self.type != 'Recreate' || !has(self.rollingUpdate)
                      message: 'cannot be used with "type: Recreate"'
                      fieldPath: .rollingUpdate
                  properties:
                    type:
                      description: With `Recreate`, all old pods stop before a new one starts.
                      default: RollingUpdate
                      type: string
                      enum:
                        - RollingUpdate
                        - Recreate
                    rollingUpdate:
                      description: The pace of a rolling update.
                      type: object
                      x-kubernetes-validations:
                        - rule: "!(has(self.maxSurge) && (type(self.maxSurge) == int ? self.maxSurge == 0 : self.maxSurge == '0%') && has(self.maxUnavailable) && (type(self.maxUnavailable) == int ? self.maxUnavailable == 0 : self.maxUnavailable == '0%'))"
                          message: must not be 0 when maxSurge is 0
                          fieldPath: .maxUnavailable
                      properties:
                        maxSurge:
                          description: "Pods that may run beyond `replicas`. Default: `25%`."
                          x-kubernetes-int-or-string: true
                          pattern: ^(100|[1-9]?[0-9])%$
                          maxLength: 32
                          minimum: 0
                        maxUnavailable:
                          description: "Pods that may stop before their replacements are ready. Default: 0, or 1 if `maxSurge` is 0."
                          x-kubernetes-int-or-string: true
                          pattern: ^(100|[1-9]?[0-9])%$
                          maxLength: 32
                          minimum: 0
                minReadySeconds:
                  description: "How long a new pod must stay ready before the rollout goes on. Default: 0."
                  type: integer
                  minimum: 0
                  maximum: 2147483647
                progressDeadlineSeconds:
                  description: "How long a rollout may make no progress before the pool is `Stalled`. Default: 600."
                  type: integer
                  minimum: 1
                  maximum: 2147483647
                disruptionBudget:
                  description: "The pool's PodDisruptionBudget. Default: the chart's `poolDefaults.disruptionBudget`."
                  type: object
                  required:
                    - enabled
                  properties:
                    enabled:
                      description: Set it to false if your platform creates its own PodDisruptionBudget.
                      type: boolean
                sidecar:
                  description: Settings of the sidecar container.
                  default:
                    logLevel: info
                  type: object
                  properties:
                    image:
                      description: "Pins the sidecar's image, so that upgrading the operator does not restart this pool. Default: the operator's image."
                      type: string
                      maxLength: 1024
                      pattern: ^[!-~]+$
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[!-~]+$')
                          message: must be an image reference, with no spaces
                    resources:
                      description: "The sidecar container's resources. They override the chart's `poolDefaults.sidecarResources`. Default: memory to suit `buffer`."
                      type: object
                      properties:
                        requests:
                          description: Resources reserved for the sidecar.
                          type: object
                          additionalProperties:
                            x-kubernetes-int-or-string: true
                            pattern: ^\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$
                            maxLength: 32
                            minimum: 0
                        limits:
                          description: The most that the sidecar may use.
                          type: object
                          additionalProperties:
                            x-kubernetes-int-or-string: true
                            pattern: ^\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$
                            maxLength: 32
                            minimum: 0
                    logLevel:
                      description: The least severe level that the sidecar logs.
                      default: info
                      type: string
                      enum:
                        - trace
                        - debug
                        - info
                        - warn
                        - error
                        - fatal
                        - silent
                    env:
                      description: More environment variables for the sidecar container.
                      maxItems: 256
                      type: array
                      items:
                        type: object
                        required:
                          - name
                        properties:
                          name:
                            description: The variable's name.
                            type: string
                            maxLength: 253
                            pattern: ^[ -<>-~]+$
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[ -<>-~]+$')
                                message: must be printable ASCII without '='
                          value:
                            description: Its value.
                            type: string
                          valueFrom:
                            description: Where its value comes from, as in a container.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                    securityContext:
                      description: "As in a container. Each field replaces the sidecar's own of that name. Default: what Pod Security `restricted` asks for, and a read-only root."
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    volumeMounts:
                      description: Volumes of `template` to mount in the sidecar, as in a container.
                      maxItems: 64
                      type: array
                      items:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                template:
                  description: The pod template of the app. Required in a cluster unless there are `delivery.workers`; ignored outside one.
                  type: object
                  required:
                    - spec
                  properties:
                    metadata:
                      description: The pods' labels and annotations.
                      type: object
                      properties:
                        labels:
                          description: The pods' labels.
                          type: object
                          additionalProperties:
                            type: string
                        annotations:
                          description: The pods' annotations.
                          type: object
                          additionalProperties:
                            type: string
                    spec:
                      description: A pod spec, as in a Deployment. Its first container is the app.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
            status:
              description: The pool as the operator last saw it.
              type: object
              properties:
                observedGeneration:
                  description: The generation that the operator last acted on; -1 before it has.
                  default: -1
                  type: integer
                replicas:
                  description: Pods that exist, not counting the extra ones of a rollout.
                  type: integer
                readyReplicas:
                  description: Pods that are ready.
                  type: integer
                desiredReplicas:
                  description: The number of pods that the autoscaler asks for.
                  type: integer
                selector:
                  description: The label selector of the pool's pods.
                  type: string
                queues:
                  description: "Each pod's concurrency: how many calls it may run at once."
                  type: integer
                backlog:
                  description: Records not yet finished. Absent while that is unknown.
                  type: integer
                oldestAgeSeconds:
                  description: The age of the oldest unfinished record.
                  type: number
                recordsPerSecond:
                  description: Records finished per second over all pods, not counting those that were given up.
                  type: number
                deadLettered:
                  description: Records that the running pods have dead-lettered since they started.
                  type: integer
                skipped:
                  description: Records that the running pods have skipped since they started.
                  type: integer
                heldKeys:
                  description: Keys that are blocked by a record that was rejected or is out of attempts.
                  type: integer
                scaling:
                  description: The last scaling decision, with its numbers.
                  type: string
                committedTopics:
                  description: Topics on which the group has committed. If those offsets are lost, `Latest` is not applied again.
                  maxItems: 256
                  type: array
                  items:
                    type: string
                    maxLength: 249
                conditions:
                  description: "`Ready`, `KafkaReachable`, `AppReachable`, `Blocked`, `OrderAtRisk`, `ScalingLimited`, `GracefulShutdown` and `Evictable`, and for deployment tools `Reconciling` and `Stalled`."
                  type: array
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  items:
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        description: Which condition this is.
                        type: string
                        maxLength: 316
                      status:
                        description: Whether it holds.
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                      reason:
                        description: The cause, as one CamelCase word.
                        type: string
                        maxLength: 1024
                      message:
                        description: The cause and the fix.
                        type: string
                        maxLength: 32768
                      lastTransitionTime:
                        description: When `status` last changed.
                        type: string
                        format: date-time
                      observedGeneration:
                        description: The generation of the pool that it describes.
                        type: integer
              default:
                observedGeneration: -1
