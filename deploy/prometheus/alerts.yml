groups:
  - name: dchkd
    rules:
      - alert: DchkdDown
        # The second is for Kubernetes, where a job that scrapes annotated pods copies their labels.
        expr: up{job="dchkd"} == 0 or up{app_kubernetes_io_name="dchkd"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The node does not answer scrapes.
          runbook_url: docs/troubleshooting.md#a-node-does-not-answer

      - alert: DchkdStaleData
        expr: dchkd_ready == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The local data of a zone is stale or not loaded. dchkd status says which.
          runbook_url: docs/troubleshooting.md#a-zone-is-off-sale

      - alert: DchkdZoneOffSale
        expr: dchkd_zone_fresh == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No name in this zone is called available. dchkd status says why.
          runbook_url: docs/troubleshooting.md#a-zone-is-off-sale

      - alert: DchkdDataAging
        expr: dchkd_data_age_seconds > 26 * 3600
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The data is more than a day old. Has the export stopped?
          runbook_url: docs/troubleshooting.md#a-zone-is-off-sale

      - alert: DchkdExportStopped
        expr: dchkd_zone_write_age_seconds > 26 * 3600
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The export has stopped: nothing has been written to this zone for more than a day.'
          runbook_url: docs/troubleshooting.md#a-zone-is-off-sale

      - alert: DchkdDatabaseDown
        expr: sum by (instance) (rate(dchkd_store_polls_total{result="failed"}[2m])) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The node cannot read its database, and will go stale.
          runbook_url: docs/troubleshooting.md#a-database-a-feed-or-an-upstream-fails

      - alert: DchkdReloadFailed
        expr: sum by (instance) (increase(dchkd_reloads_total{result="failed"}[1h])) > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A reload failed, and the old data is being served. The log says why.
          runbook_url: docs/troubleshooting.md#a-reload-was-refused

      - alert: DchkdDroppingPackets
        expr: rate(dchkd_kernel_receive_drops_total[5m]) > 10
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The kernel drops packets at a full socket. Add workers, or raise net.core.rmem_max.
          runbook_url: docs/troubleshooting.md#a-node-does-not-answer

      - alert: DchkdErrors
        expr: sum by (instance) (rate(dchkd_errors_total{kind="system"}[5m])) / sum by (instance) (rate(dchkd_requests_total[5m])) > 0.01
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: More than 1% of UDP requests get a system error.
          runbook_url: docs/troubleshooting.md#a-node-does-not-answer

      - alert: DchkdUpstreamDown
        expr: dchkd_upstream_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: An upstream cannot be asked, so the names that it would confirm are unknown. The log says why.
          runbook_url: docs/troubleshooting.md#a-database-a-feed-or-an-upstream-fails

      - alert: DchkdFeedFailing
        expr: dchkd_feed_up == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: A feed cannot read its origin, or refuses what it reads. The log says why.
          runbook_url: docs/troubleshooting.md#a-database-a-feed-or-an-upstream-fails

      - alert: DchkdLossHeld
        expr: dchkd_feed_held_names > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: A feed has lost too many names. They stay taken, and the age of their zones goes on counting.
          runbook_url: docs/troubleshooting.md#a-reload-was-refused

      - alert: DchkdQuotaSpent
        expr: increase(dchkd_upstream_over_quota_total[2m]) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The upstream's quota is spent, so the names that it would confirm are unknown.
          runbook_url: docs/troubleshooting.md#a-quota-is-spent

      - alert: DchkdQuotaNearlySpent
        expr: dchkd_upstream_quota_used_ratio >= 0.8
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: The upstream's quota is nearly spent.
          runbook_url: docs/troubleshooting.md#a-quota-is-spent

      - alert: DchkdNamesUnpriced
        expr: increase(dchkd_upstream_unpriced_total[10m]) > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Free names from this upstream get no price, so the shop cannot sell them.
          runbook_url: docs/troubleshooting.md#names-have-no-price
