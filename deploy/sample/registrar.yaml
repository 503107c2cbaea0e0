# The sample registrar that `npm start -- --registrar` serves. It has one zone file, and a registry confirms the rest.
files: [example.zone]
max-staleness: off # the sample's files are as old as the checkout
upstreams:
  - epp: 127.0.0.1:7700 # the sample registry, which start.js runs beside it
    zones: [example, test]
    user: shop
    password: sample-password
    ca: registry.pem
# The shop's standard price for .example. Every other price is made from the registry's fee.
zone-prices: tlds.csv
retail: { currency: USD, margin: 20%, ending: '.99', rates: { EUR: '1.10' } }
api-tokens:
  checkout: { token: sample-token }
