# promtool test rules alerts.test.yml. Each alert is quiet for ten healthy minutes, and then fires.
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - series: up{job="dchkd", instance="a"}
        values: 1x10 0x20
    alert_rule_test:
      - { alertname: DchkdDown, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdDown
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, job: dchkd, severity: critical }
            exp_annotations:
              summary: The node does not answer scrapes.
              runbook_url: docs/troubleshooting.md#a-node-does-not-answer

  - interval: 1m
    input_series:
      - series: up{job="kubernetes-pods", app_kubernetes_io_name="dchkd", instance="a"}
        values: 1x10 0x20
      - series: up{job="kubernetes-pods", app_kubernetes_io_name="other", instance="b"}
        values: 0x31
    alert_rule_test:
      - alertname: DchkdDown
        eval_time: 25m
        exp_alerts:
          - exp_labels:
              { instance: a, job: kubernetes-pods, app_kubernetes_io_name: dchkd, severity: critical }
            exp_annotations:
              summary: The node does not answer scrapes.
              runbook_url: docs/troubleshooting.md#a-node-does-not-answer

  - interval: 1m
    input_series:
      - series: dchkd_ready{instance="a"}
        values: 1x10 0x20
    alert_rule_test:
      - { alertname: DchkdStaleData, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdStaleData
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, severity: critical }
            exp_annotations:
              summary: The local data of a zone is stale or not loaded. dchkd status says which.
              runbook_url: docs/troubleshooting.md#a-zone-is-off-sale

  - interval: 1m
    input_series:
      - series: dchkd_data_age_seconds{instance="a"}
        values: 90000x10 95000x20
    alert_rule_test:
      - { alertname: DchkdDataAging, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdDataAging
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: The data is more than a day old. Has the export stopped?
              runbook_url: docs/troubleshooting.md#a-zone-is-off-sale

  - interval: 1m
    input_series:
      - series: dchkd_store_polls_total{instance="a", result="failed"}
        values: 0x10 100+100x20
    alert_rule_test:
      - { alertname: DchkdDatabaseDown, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdDatabaseDown
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, severity: critical }
            exp_annotations:
              summary: The node cannot read its database, and will go stale.
              runbook_url: docs/troubleshooting.md#a-database-a-feed-or-an-upstream-fails

  - interval: 1m
    input_series:
      - series: dchkd_reloads_total{instance="a", result="failed"}
        values: 0x10 1x20
    alert_rule_test:
      - { alertname: DchkdReloadFailed, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdReloadFailed
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: A reload failed, and the old data is being served. The log says why.
              runbook_url: docs/troubleshooting.md#a-reload-was-refused

  - interval: 1m
    input_series:
      - series: dchkd_kernel_receive_drops_total{instance="a"}
        values: 0+60x10 6000+6000x20
    alert_rule_test:
      - { alertname: DchkdDroppingPackets, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdDroppingPackets
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: The kernel drops packets at a full socket. Add workers, or raise net.core.rmem_max.
              runbook_url: docs/troubleshooting.md#a-node-does-not-answer

  - interval: 1m
    input_series:
      - series: dchkd_errors_total{instance="a", kind="system"}
        values: 0+1x10 100+100x20
      - series: dchkd_requests_total{instance="a", dialect="rfc4993"}
        values: 0+1000x31
    alert_rule_test:
      - { alertname: DchkdErrors, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdErrors
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, severity: critical }
            exp_annotations:
              summary: More than 1% of UDP requests get a system error.
              runbook_url: docs/troubleshooting.md#a-node-does-not-answer

  - interval: 1m
    input_series:
      - series: dchkd_upstream_up{instance="a", upstream="registry"}
        values: 1x10 0x20
    alert_rule_test:
      - { alertname: DchkdUpstreamDown, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdUpstreamDown
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, upstream: registry, severity: critical }
            exp_annotations:
              summary: An upstream cannot be asked, so the names that it would confirm are unknown. The log says why.
              runbook_url: docs/troubleshooting.md#a-database-a-feed-or-an-upstream-fails

  - interval: 1m
    input_series:
      - series: dchkd_zone_write_age_seconds{instance="a", zone="test"}
        values: 93000+60x30
    alert_rule_test:
      - { alertname: DchkdExportStopped, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdExportStopped
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, zone: test, severity: warning }
            exp_annotations:
              summary: 'The export has stopped: nothing has been written to this zone for more than a day.'
              runbook_url: docs/troubleshooting.md#a-zone-is-off-sale

  - interval: 1m
    input_series:
      - series: dchkd_feed_up{instance="a", feed="sql"}
        values: 1x10 0x20
    alert_rule_test:
      - { alertname: DchkdFeedFailing, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdFeedFailing
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, feed: sql, severity: warning }
            exp_annotations:
              summary: A feed cannot read its origin, or refuses what it reads. The log says why.
              runbook_url: docs/troubleshooting.md#a-database-a-feed-or-an-upstream-fails

  - interval: 1m
    input_series:
      - series: dchkd_feed_held_names{instance="a", feed="sql"}
        values: 0x10 500x20
    alert_rule_test:
      - { alertname: DchkdLossHeld, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdLossHeld
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, feed: sql, severity: critical }
            exp_annotations:
              summary: A feed has lost too many names. They stay taken, and the age of their zones goes on counting.
              runbook_url: docs/troubleshooting.md#a-reload-was-refused

  - interval: 1m
    input_series:
      - series: dchkd_zone_fresh{instance="a", zone="example"}
        values: 1x10 0x20
    alert_rule_test:
      - { alertname: DchkdZoneOffSale, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdZoneOffSale
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, zone: example, severity: critical }
            exp_annotations:
              summary: No name in this zone is called available. dchkd status says why.
              runbook_url: docs/troubleshooting.md#a-zone-is-off-sale

  - interval: 1m
    input_series:
      - series: dchkd_upstream_over_quota_total{instance="a", upstream="registry"}
        values: 0x10 0+300x20
    alert_rule_test:
      - { alertname: DchkdQuotaSpent, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdQuotaSpent
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, upstream: registry, severity: critical }
            exp_annotations:
              summary: The upstream's quota is spent, so the names that it would confirm are unknown.
              runbook_url: docs/troubleshooting.md#a-quota-is-spent

  - interval: 1m
    input_series:
      - series: dchkd_upstream_quota_used_ratio{instance="a", upstream="registry"}
        values: 0.7x10 0.85x20
    alert_rule_test:
      - { alertname: DchkdQuotaNearlySpent, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdQuotaNearlySpent
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, upstream: registry, severity: warning }
            exp_annotations:
              summary: The upstream's quota is nearly spent.
              runbook_url: docs/troubleshooting.md#a-quota-is-spent

  - interval: 1m
    input_series:
      - series: dchkd_upstream_unpriced_total{instance="a", upstream="registry"}
        values: 0x10 0+5x20
    alert_rule_test:
      - { alertname: DchkdNamesUnpriced, eval_time: 10m, exp_alerts: [] }
      - alertname: DchkdNamesUnpriced
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, upstream: registry, severity: warning }
            exp_annotations:
              summary: Free names from this upstream get no price, so the shop cannot sell them.
              runbook_url: docs/troubleshooting.md#names-have-no-price
