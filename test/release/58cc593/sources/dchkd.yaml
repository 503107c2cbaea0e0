# The config that made ../state, in /srv/dchkd. PORT stands for the port of each origin.
files: [test.zone, co.test.txt, registered.csv, far.txt]
reserved: [reserved.txt]
premium: [premium.csv]
zones: [test, co.test, example]
state: state
feeds:
  - transfer: 127.0.0.1:PORT
    zone: far
  - sql: postgres://owner@127.0.0.1:PORT/registry0
    zones: [fun]
    names: SELECT name, status FROM domain
    reserved: SELECT name FROM reserved
