# Every key of the release. The test puts the files that it names beside a copy.
files: [names.txt]
reserved: [reserved.txt]
premium: [premium.csv]
zones: [test]
db: registry.db
feeds:
  - sql: postgres://reader@127.0.0.1:PORT/registry
    password-file: secret.txt
    names: SELECT name, status FROM domain
    reserved: SELECT label AS name FROM reserved
    premium: SELECT name, price, currency FROM premium
    changes: SELECT name, status FROM domain WHERE updated_at >= :since
    closed: SELECT name FROM closed_zone
    heartbeat: SELECT max(updated_at) FROM domain
    poll: 2s
    refresh: 10m
    overlap: 30s
    name: registry
    zones: [fun]
    max-staleness: 10m
  - { sql: 'mysql://reader@127.0.0.1:PORT/registry', password-env: FEED_SECRET, names: SELECT name FROM domain, zones: [fun] }
  - transfer: [127.0.0.1:PORT]
    zone: far
    zones: [co.far]
    tsig: { name: xfr, algorithm: hmac-sha512, secret-file: secret.txt }
    poll: 30s
    refresh: 6h
    name: primary
    max-staleness: 10m
  - { transfer: '127.0.0.1:PORT', zone: near, tsig: { name: xfr, secret: bm90IGEgc2VjcmV0 } }
  - { transfer: '127.0.0.1:PORT', zone: away, tsig: { name: xfr, secret-env: FEED_SECRET } }
notify: 127.0.0.1:0
skip-invalid: true
replace: true
force: true
max-loss: 5%
state: state
name-column: 1
withdrawn-column: withdrawn
encoding: windows-1250
date-order: dmy
max-staleness: 1h
max-write-age: 26h
lwz: 127.0.0.1:0
beep: 127.0.0.1:0
http: 127.0.0.1:0
whois: 127.0.0.1:0
epp: 127.0.0.1:0
admin: 127.0.0.1:0
write-token: not-a-secret-not-a-secret-not-a-secret
workers: 1
engine: auto
offload: false
dialect: auto
cache-size: 1MiB
log-level: info
aliases: [dchk.example]
policies:
  test:
    min-length: 3
    max-length: 20
    idn: true
    emoji: false
    idn-tables: [table.txt]
    block-variants: true
    reserved-patterns: ['^[0-9]+$']
    max-staleness: 2h
    definitive: true
    opens: 2020-01-31T00:00:00Z
    prices: { currency: USD, create: '12', renew: '14', transfer: '12', restore: '60' }
  '*': { idn: false }
details: true
operator: { name: Registry, email: [help@nic.test], phone: ['+1.2025550100'] }
search: { zones: [test], max-results: 10, languages: [en] }
access:
  anonymous: [country]
  tiers:
    desk: { reveal: all, clients: [desk.test] }
tls:
  certificates: [{ cert: cert.pem, key: key.pem }]
  client-ca: cert.pem
epp-accounts:
  small-shop: { password: a long password }
  big-shop: { password-hash: '$scrypt$ln=15,r=8,p=1$3azRMZcovMteEfRE6khH/A$jNErLDsY1anbT3ZMHKPGZYJVvCWIWr1ZokSoiVhtdFM', class: big }
sessions: { max: 10, per-address: 5, idle-timeout: 1m, handshake-timeout: 5s }
upstreams:
  - epp: 127.0.0.1:PORT
    zones: [one]
    name: registry
    user: shop
    password-file: secret.txt
    cert: cert.pem
    key: key.pem
    ca: cert.pem
    sessions: 1
    names-per-check: 3
    keep-alive: 30s
    timeout: 2s
    commands-per-minute: 100
    client-share: 50%
    cache-taken: 5m
    cache-available: 1s
  - { epp: '127.0.0.1:PORT', zones: [two], user: shop, password: sesame }
  - { epp: '127.0.0.1:PORT', zones: [three], user: shop, password-env: FEED_SECRET }
  - { rdap: 'http://127.0.0.1:PORT/', zones: [four], sessions: 1 }
  - { rdap-bootstrap: dns.json }
  - { iris: 'iris.beep:dchk1//127.0.0.1:PORT', zones: [five], tls: true }
upstream: iris.beep:dreg1//127.0.0.1:PORT
sibling: { timeout: 1s, cache-taken: 10s, cache-available: 1s, tls: true, ca: cert.pem }
cors-origins: [https://shop.test]
trusted-proxies: [127.0.0.1]
proxy-protocol: [whois]
rate-limit:
  enabled: true
  names-per-second: 100
  bytes-per-second: 100000
  ipv4-prefix: 24
  ipv6-prefix: 48
  refuse-every: 5
  exempt: [127.0.0.1]
  allow: [127.0.0.0/8]
  deny: [127.0.66.0/24]
  classes:
    big: { networks: [127.0.99.0/24], names-per-second: 5000, bytes-per-second: 1000000 }
