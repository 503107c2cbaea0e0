-- Then give the role a password, with \password dchkd.
CREATE ROLE dchkd LOGIN;
GRANT SELECT (name_puny, statuses, updated_at) ON domains TO dchkd;
GRANT SELECT (name) ON reserved_domains, blocked_domains TO dchkd;
GRANT SELECT (domain_name, closed, expires_at) ON disputes TO dchkd;
GRANT SELECT (domain, status) ON auctions TO dchkd;
GRANT SELECT (origin) ON zones TO dchkd;

-- Without this, each poll reads the whole table. Add CONCURRENTLY on a registry that is running.
CREATE INDEX dchkd_changes ON domains (updated_at);
