# The same sample as dchkd.yaml, for an install without SQLite.
files: [registry.xml, example.zone, test.csv]
max-staleness: off # the sample's files are as old as the checkout
reserved: [reserved.txt]
premium: [premium.csv]
policies:
  example:
    min-length: 2
    idn-tables: [latin.xml]
    reserved-patterns: ['^[0-9]+$']
  test: { idn: false }
