# Nomulus (github.com/google/nomulus), on PostgreSQL. nomulus.sql makes the role.
zones: [example]
feeds:
  - sql: postgres://dchkd@db.example/postgres
    password-env: REGISTRY_PASSWORD
    # A deleted domain keeps its row. Its name is free once deletion_time has passed.
    names: >
      SELECT domain_name AS name, statuses AS status FROM "Domain"
      WHERE deletion_time IS NULL OR deletion_time > now()
    changes: >
      SELECT domain_name AS name, statuses AS status FROM "Domain"
      WHERE (deletion_time IS NULL OR deletion_time > now()) AND update_timestamp >= :since
    # The latest revision of each list that a TLD uses, whatever the type of reservation,
    # and the Brand Safety Alliance's blocks in each TLD that is enrolled.
    reserved: >
      SELECT entry.domain_label || '.' || tld.tld_name AS name
      FROM "Tld" tld
      JOIN (SELECT name, max(revision_id) AS revision_id FROM "ReservedList" GROUP BY name) list
      ON list.name = ANY (tld.reserved_list_names)
      JOIN "ReservedEntry" entry ON entry.revision_id = list.revision_id
      UNION ALL
      SELECT block.label || '.' || tld.tld_name
      FROM "Tld" tld CROSS JOIN "BsaLabel" block WHERE tld.bsa_enroll_start_time <= now()
