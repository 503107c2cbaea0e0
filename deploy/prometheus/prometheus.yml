global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: dchkd
    # The admin ports, as the Compose file names them.
    static_configs: [{ targets: ['appliance:9715', 'sibling:9715'] }]
