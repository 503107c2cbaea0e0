-- Then give the role a password, with \password dchkd.
CREATE ROLE dchkd LOGIN;
GRANT SELECT (domain_name, tld, statuses, creation_time, deletion_time, update_timestamp) ON "Domain" TO dchkd;
GRANT SELECT (tld_name, reserved_list_names, bsa_enroll_start_time, premium_list_name, add_grace_period_length,
  tld_state_transitions, eap_fee_schedule, expiry_access_period_transitions) ON "Tld" TO dchkd;
GRANT SELECT (revision_id, name, currency) ON "PremiumList" TO dchkd;
GRANT SELECT (revision_id, domain_label, price) ON "PremiumEntry" TO dchkd;
GRANT SELECT (revision_id, name) ON "ReservedList" TO dchkd;
GRANT SELECT (revision_id, domain_label) ON "ReservedEntry" TO dchkd;
GRANT SELECT (label) ON "BsaLabel" TO dchkd;

-- Without this, each poll reads the whole table. Add CONCURRENTLY on a registry that is running.
CREATE INDEX dchkd_changes ON "Domain" (update_timestamp);
