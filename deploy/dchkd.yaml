# A config for production. docs/configuration.md lists every key; check yours with
#   dchkd serve --config dchkd.yaml --check-config
# Paths are relative to this file. SIGHUP reads it again.

# The data: files, a database, or both (the files are then imported first).
db: /var/lib/dchkd/registry.db
# db: postgres://dchkd@db.example/registry    # the password can go in PGPASSWORD
# files: [/var/lib/dchkd/example.zone, /var/lib/dchkd/registered.csv]
# reserved: [reserved.txt]
# zones: [example]
# premium: [premium.csv]

# Or follow the systems that the registry already runs. deploy/feeds has recipes.
# notify: 192.0.2.53:5300
# feeds:
#   - sql: postgres://reader@db.example/registry
#     password-file: registry.password
#     names: SELECT name, status FROM domain
#     changes: SELECT name, status FROM domain WHERE updated_at >= :since
#   - transfer: 192.0.2.1
#     zone: example
#     tsig: { name: xfr, secret-file: xfr.key }

# With files or feeds: the last good index, for a fast restart that refuses a cut-off export.
state: /var/lib/dchkd/state
# max-loss: 10%

# Past this age of the data, no name is called available. For files, allow for the time between exports.
max-staleness: 5m

# The registered ports. Keep HTTP behind a proxy that ends TLS, and the admin port off the internet.
lwz: '[::]:715'
beep: '[::]:702'
http: 127.0.0.1:8715
admin: 127.0.0.1:9715
# A proxy on this machine is trusted by default, and has to add X-Forwarded-For. A list here replaces that default.
# trusted-proxies: [127.0.0.1, 10.0.0.0/24]
# For a TCP balancer, which trusted-proxies has to name.
# proxy-protocol: [whois, epp]
# cors-origins: [https://shop.example]

# For storefronts that ask by WHOIS or EPP. EPP also needs tls.certificates, below.
# whois: '[::]:43'
# epp: '[::]:700'
# epp-accounts:
#   big-registrar: { password: 'a long password', class: big-registrar } # or password-hash

# Lets a registration system send its changes to POST /v1/changes on the admin port. Make a token with
# "openssl rand -hex 32", and keep this file from other users, or give it as DCHKD_WRITE_TOKEN.
# With a token, "dchkd status", "explain" and "quotas" need it too. With none, they work only on this machine.
# write-token: 'the-output-of-openssl'

# One for each core that UDP may use.
workers: 2

# Other names by which clients address this service.
# aliases: [dchk.nic.example]

policies:
  '*': { min-length: 1, max-length: 63, idn: true }

rate-limit:
  # For each /24 or /56.
  names-per-second: 1000
  bytes-per-second: 250000
  # classes:
  #   big-registrar: { networks: [192.0.2.0/24, '2001:db8::/32'], names-per-second: 50000 }
  # deny: [198.51.100.0/24]

# For a registrar: the registries that confirm what the zone files leave open. See docs/upstreams.md.
# upstreams:
#   - epp: epp.registry.example:700
#     zones: [example]
#     user: shop
#     password-file: epp.secret
#     commands-per-minute: 100

# A sibling, for dreg1 and for zones that are not held here. For TLS or a timeout, write it as an entry of upstreams.
# upstream: iris.beep:dreg1//iris.nic.example:702

# TLS on BEEP and EPP, and who may see personal data.
# tls:
#   certificates: [{ cert: example.crt, key: example.key }]
#   client-ca: clients.crt
# access:
#   tiers:
#     abuse-desk: { reveal: [commonName, eMail], clients: [abuse.nic.example] }
