# The sample registry that `npm start` serves. Paths are relative to this file.
files: [registry.xml, example.zone, test.csv]
reserved: [reserved.txt]
db: sample.db
details: true
policies:
  example: { min-length: 2 }
  test: { idn: false }
