-- Run it in the registry's database. Put in a password, and the host that dchkd runs on in place of %.
CREATE USER dchkd@'%' IDENTIFIED BY 'change this';
GRANT SELECT (id, name, rgpstatus, crdate, lastupdate) ON domain TO dchkd@'%';
GRANT SELECT (domain_id, status) ON domain_status TO dchkd@'%';
GRANT SELECT (name) ON reserved_domain_names TO dchkd@'%';

-- Without these, each poll reads the whole table.
CREATE INDEX dchkd_created ON domain (crdate);
CREATE INDEX dchkd_updated ON domain (lastupdate);
