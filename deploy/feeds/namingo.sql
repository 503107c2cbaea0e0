-- Run it in the registry's database. Put in a password, and the host that dchkd runs on in place of %.
CREATE USER dchkd@'%' IDENTIFIED BY 'change this';
GRANT SELECT (id, name, rgpstatus, crdate, lastupdate) ON domain TO dchkd@'%';
GRANT SELECT (domain_id, status) ON domain_status TO dchkd@'%';
GRANT SELECT (name) ON reserved_domain_names TO dchkd@'%';
GRANT SELECT (domain_name, category_id) ON premium_domain_pricing TO dchkd@'%';
GRANT SELECT (category_id, category_price) ON premium_domain_categories TO dchkd@'%';
GRANT SELECT (id, tld) ON domain_tld TO dchkd@'%';
GRANT SELECT (tld_id, phase_category, start_date, end_date) ON launch_phases TO dchkd@'%';

-- Without these, each poll reads the whole table.
CREATE INDEX dchkd_created ON domain (crdate);
CREATE INDEX dchkd_updated ON domain (lastupdate);
