apiVersion: 1
providers:
  - { name: dchkd, type: file, options: { path: /etc/grafana/dashboards } }
