# Namingo (github.com/getnamingo/registry), on MariaDB. namingo.sql makes the user.
zones: [example]
policies:
  # It sells IDNs only in a zone that is one itself. For such a zone, give its IDN table here.
  example: { min-length: 2, idn: false }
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
    # The price of a year, in the registry's base currency. Put that in as: 'EUR' AS currency.
    premium: >
      SELECT p.domain_name AS name, c.category_price AS price
      FROM premium_domain_pricing p JOIN premium_domain_categories c ON c.category_id = p.category_id
    # A launch phase that takes applications takes no ordinary create.
    closed: >
      SELECT t.tld AS name FROM domain_tld t JOIN launch_phases p ON p.tld_id = t.id
      WHERE p.phase_category = 'Application' AND p.start_date <= NOW(3) AND (p.end_date IS NULL OR p.end_date >= NOW(3))
