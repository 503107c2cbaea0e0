# Every key of the release. The test puts the files that it names beside a copy.
files: [names.txt]
reserved: [reserved.txt]
zones: [test]
db: registry.db
skip-invalid: true
force: true
encoding: windows-1250
date-order: dmy
max-staleness: 1h
lwz: 127.0.0.1:0
beep: 127.0.0.1:0
http: 127.0.0.1:0
admin: 127.0.0.1:0
workers: 1
engine: auto
dialect: auto
cache-size: 1MiB
log-level: info
aliases: [dchk.example]
policies:
  test: { min-length: 3, max-length: 20, idn: false }
details: true
operator: { name: Registry, email: [help@nic.test], phone: ['+1.2025550100'] }
search: { max-results: 10, languages: [en] }
access:
  anonymous: [country]
  tiers:
    desk: { reveal: all, clients: [desk.test] }
tls:
  certificates: [{ cert: cert.pem, key: key.pem }]
  client-ca: cert.pem
sessions: { max: 10, per-address: 5, idle-timeout: 1m, handshake-timeout: 5s }
upstream: iris.beep:dreg1//127.0.0.1:PORT
sibling: { timeout: 1s, cache-taken: 10s, cache-available: 1s, tls: true, ca: cert.pem }
cors-origins: [https://shop.test]
trusted-proxies: [127.0.0.1]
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
