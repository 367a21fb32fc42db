# A Prometheus rule file. It expects the labels `namespace` and `pool` on each sidecar's metrics.
groups:
  - name: consumerpool
    rules:
      - alert: ConsumerPoolKeysHeld
        expr: sum by (namespace, pool) (consumerpool_held_keys) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Records that keep failing are blocking their keys.
          description: "Keys held: {{ $value }}. Run: consumerpool keys {{ $labels.pool }} -n {{ $labels.namespace }} --held"
      - alert: ConsumerPoolFallingBehind
        # Held keys and a pause make records old too, but have their own signs.
        expr: |
          max by (namespace, pool) (consumerpool_oldest_unfinished_age_seconds) > 900
          and sum by (namespace, pool) (delta(consumerpool_backlog_records[15m])) >= 0
          unless max by (namespace, pool) (consumerpool_paused + consumerpool_held_keys) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The backlog is old, and is not shrinking.
          description: "The oldest record is {{ $value | humanizeDuration }} old. Run: consumerpool status {{ $labels.pool }} -n {{ $labels.namespace }}"
      - alert: ConsumerPoolAppDown
        # An app is not known to be up until its first call ends, which may take hours.
        expr: |
          count by (namespace, pool) (
            consumerpool_app_up == 0 and consumerpool_backlog_records > 0 and consumerpool_paused == 0
            unless (consumerpool_queues_busy > 0 and consumerpool_call_duration_seconds_count == 0)
          )
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: Records are waiting, and the app accepts no calls.
          description: "Pods affected: {{ $value }}. Run: consumerpool status {{ $labels.pool }} -n {{ $labels.namespace }}"
      - alert: ConsumerPoolAppFailing
        expr: max by (namespace, pool, answer) (consumerpool_app_problem_share{reason="AppFailing"})
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Calls to the app are failing.
          description: "{{ $value | humanizePercentage }} of calls fail (commonest answer {{ $labels.answer }}). Check the app's log. Run: consumerpool status {{ $labels.pool }} -n {{ $labels.namespace }}"
      - alert: ConsumerPoolAppBusy
        expr: max by (namespace, pool, answer) (consumerpool_app_problem_share{reason="AppBusy"})
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The app answers that it is busy.
          description: "{{ $value | humanizePercentage }} of calls are refused (commonest answer {{ $labels.answer }}). Give it more capacity, or limit the rate. Run: consumerpool status {{ $labels.pool }} -n {{ $labels.namespace }}"
      # It fires well within the default delivery.outageFor, while a fix still loses nothing.
      - alert: ConsumerPoolRecordsHeldBack
        expr: max by (namespace, pool, answer) (consumerpool_app_problem_share{reason="RecordsHeldBack"})
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: Records will be given up unless the app is fixed.
          description: "{{ $value | humanizePercentage }} of calls fail (commonest answer {{ $labels.answer }}). Fix the app, or raise delivery.outageFor. Run: consumerpool status {{ $labels.pool }} -n {{ $labels.namespace }}"
      - alert: ConsumerPoolRecordsDropped
        expr: max by (namespace, pool, answer) (consumerpool_app_problem_share{reason="RecordsDropped"})
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Many records are dead-lettered or skipped.
          description: "{{ $value | humanizePercentage }} of records are given up (commonest answer {{ $labels.answer }}). Fix the app, then redrive the dead letters. Run: consumerpool status {{ $labels.pool }} -n {{ $labels.namespace }}"
      - alert: ConsumerPoolOutOfGroup
        expr: count by (namespace, pool) (consumerpool_group_member == 0)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Pods cannot reach Kafka, or cannot join their group.
          description: "Pods affected: {{ $value }}. Run: consumerpool status {{ $labels.pool }} -n {{ $labels.namespace }}"
      - alert: ConsumerPoolCommitsFailing
        expr: |
          sum by (namespace, pool) (rate(consumerpool_commits_total{result="failed"}[5m]))
          > sum by (namespace, pool) (rate(consumerpool_commits_total{result="success"}[5m]))
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Most commits fail, so a restart would repeat finished work.
          description: "Run: consumerpool status {{ $labels.pool }} -n {{ $labels.namespace }}"
      - alert: ConsumerPoolDeadLetters
        expr: sum by (namespace, pool) (increase(consumerpool_records_total{outcome="dead_lettered"}[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Records have gone to the dead-letter topic.
          description: "Run: consumerpool redrive {{ $labels.pool }} -n {{ $labels.namespace }} --dry-run"
      - alert: ConsumerPoolRecordsExpired
        # A pod usually finds the loss as it starts, before its first scrape, so `increase` alone would miss it.
        expr: |
          sum by (namespace, pool) (
            (consumerpool_records_expired_total unless consumerpool_records_expired_total offset 1h)
            or increase(consumerpool_records_expired_total[1h])
          ) > 0
        labels: { severity: critical }
        annotations:
          summary: Kafka deleted records before they were finished.
          description: "Raise the retention of the topics of {{ $labels.namespace }}/{{ $labels.pool }}, or its capacity."
      - alert: ConsumerPoolNotReady
        expr: |
          max by (namespace, pool) (
            label_replace(consumerpool_pool_condition{condition="Ready"}, "namespace", "$1", "pool_namespace", "(.*)")
          ) == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The pool is not ready.
          description: "Run: kubectl describe cpool {{ $labels.pool }} -n {{ $labels.namespace }}"
      - alert: ConsumerPoolOperatorDown
        expr: absent(consumerpool_operator_leader == 1)
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: No replica of the operator is the leader.
          description: Running pools keep working, but none is scaled, updated or woken from zero replicas.
