# The Estonian registry's system (github.com/internetee/registry), on PostgreSQL. estonia.sql makes the role.
zones: [ee, com.ee, pri.ee, med.ee, fie.ee]
policies:
  '*': { min-length: 2, idn-tables: [estonia-letters.txt] }
feeds:
  - sql: postgres://dchkd@db.example/registry_production
    password-env: REGISTRY_PASSWORD
    names: SELECT name_puny AS name, statuses AS status FROM domains
    # Its times are in UTC, in columns that have no time zone.
    changes: >
      SELECT name_puny AS name, statuses AS status FROM domains
      WHERE updated_at >= :since AT TIME ZONE 'UTC'
    # A name that is disputed or at auction can be had only with a code.
    reserved: >
      SELECT name FROM reserved_domains
      UNION ALL SELECT name FROM blocked_domains
      UNION ALL SELECT domain_name FROM disputes WHERE closed IS NULL AND expires_at >= current_date - 1
      UNION ALL SELECT domain FROM auctions WHERE status IN ('started', 'awaiting_payment', 'payment_received')
      UNION ALL SELECT origin FROM zones WHERE origin LIKE '%.%'
