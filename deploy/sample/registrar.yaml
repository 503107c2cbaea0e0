# The sample registrar that `npm start -- --registrar` serves. start.js runs its three upstreams beside it.
#   .example  a zone file, then the registry over EPP
#   .test     the DNS, then the registry
#   .demo     a reseller's API, through a module
files: [example.zone]
max-staleness: off # the sample's files are as old as the checkout
upstreams:
  - dns: 127.0.0.1:7753
    zones: [test]
  - epp: 127.0.0.1:7700
    zones: [example, test]
    user: shop
    password: sample-password
    ca: registry.pem
  - module: ../reseller.mjs
    zones: [demo]
    options: { url: 'http://127.0.0.1:7780/domains/check', account: shop, token: sample-key }
# The shop's standard price for .example. Every other price is made from the upstream's cost.
zone-prices: tlds.csv
retail: { currency: USD, margin: 20%, ending: '.99', rates: { EUR: '1.10' } }
search: { cart: 'https://shop.example/cart?domain={name}' }
api-tokens:
  checkout: { token: sample-token }
