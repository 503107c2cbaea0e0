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
    # The latest revision of each list that a TLD uses, whatever the type of reservation;
    # the Brand Safety Alliance's blocks in each TLD that is enrolled;
    # and the names in their Expiry Access Period, whose 10 days are a setting of Nomulus. Its own check calls those reserved.
    reserved: >
      SELECT entry.domain_label || '.' || tld.tld_name AS name
      FROM "Tld" tld
      JOIN (SELECT name, max(revision_id) AS revision_id FROM "ReservedList" GROUP BY name) list
      ON list.name = ANY (tld.reserved_list_names)
      JOIN "ReservedEntry" entry ON entry.revision_id = list.revision_id
      UNION ALL
      SELECT block.label || '.' || tld.tld_name
      FROM "Tld" tld CROSS JOIN "BsaLabel" block WHERE tld.bsa_enroll_start_time <= now()
      UNION ALL
      SELECT gone.domain_name FROM "Domain" gone JOIN "Tld" tld ON tld.tld_name = gone.tld
      WHERE gone.deletion_time BETWEEN now() - interval '10 days' AND now()
      AND gone.deletion_time > gone.creation_time + tld.add_grace_period_length
      AND 'ENABLED' = (SELECT value FROM each(tld.expiry_access_period_transitions)
      WHERE key::timestamptz <= now() ORDER BY key::timestamptz DESC LIMIT 1)
    premium: >
      SELECT entry.domain_label || '.' || tld.tld_name AS name, entry.price, list.currency
      FROM "Tld" tld
      JOIN (SELECT DISTINCT ON (name) name, revision_id, currency FROM "PremiumList" ORDER BY name, revision_id DESC) list
      ON list.name = tld.premium_list_name
      JOIN "PremiumEntry" entry ON entry.revision_id = list.revision_id
    # A TLD before general availability, and one whose Early Access Program adds a fee to every name.
    closed: >
      SELECT tld_name AS name FROM "Tld"
      WHERE 'GENERAL_AVAILABILITY' IS DISTINCT FROM (SELECT value FROM each(tld_state_transitions)
      WHERE key::timestamptz <= now() ORDER BY key::timestamptz DESC LIMIT 1)
      OR (SELECT value FROM each(eap_fee_schedule)
      WHERE key::timestamptz <= now() ORDER BY key::timestamptz DESC LIMIT 1) ~ '[1-9]'
