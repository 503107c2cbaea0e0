# The sample registrar that `npm start -- --registrar` serves. It has one zone file, and a registry confirms the rest.
files: [example.zone]
max-staleness: off # the sample's files are as old as the checkout
upstreams:
  - iris: iris.beep:dchk1//127.0.0.1:7021 # the sample registry, which start.js runs beside it
    zones: [example, test]
