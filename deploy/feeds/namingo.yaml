# Namingo (github.com/getnamingo/registry), on MariaDB. namingo.sql makes the user.
zones: [example]
feeds:
  - sql: mysql://dchkd@db.example/registry
    password-env: REGISTRY_PASSWORD
    # A domain has a row for each of its statuses, and maybe a grace period.
    names: >
      SELECT d.name, CONCAT_WS(',', s.status, d.rgpstatus) AS status
      FROM domain d LEFT JOIN domain_status s ON s.domain_id = d.id
    # A new domain has no lastupdate yet.
    changes: >
      SELECT d.name, CONCAT_WS(',', s.status, d.rgpstatus) AS status
      FROM domain d LEFT JOIN domain_status s ON s.domain_id = d.id
      WHERE d.crdate >= :since OR d.lastupdate >= :since
    # Labels, both reserved and restricted, which hold in every zone.
    reserved: SELECT name FROM reserved_domain_names
