-- Then give the role a password, with \password dchkd.
CREATE ROLE dchkd LOGIN;
GRANT SELECT (domain_name, statuses, deletion_time, update_timestamp) ON "Domain" TO dchkd;
GRANT SELECT (tld_name, reserved_list_names, bsa_enroll_start_time) ON "Tld" TO dchkd;
GRANT SELECT (revision_id, name) ON "ReservedList" TO dchkd;
GRANT SELECT (revision_id, domain_label) ON "ReservedEntry" TO dchkd;
GRANT SELECT (label) ON "BsaLabel" TO dchkd;

-- Without this, each poll reads the whole table. Add CONCURRENTLY on a registry that is running.
CREATE INDEX dchkd_changes ON "Domain" (update_timestamp);
