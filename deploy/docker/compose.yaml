# The whole system on the sample: POSTGRES_PASSWORD=... docker compose -f deploy/docker/compose.yaml up
# The sibling holds the zone "example" in PostgreSQL. The appliance holds "test", and forwards the rest.
# The sample never changes, so max-staleness is off. Leave that flag out for real data.

x-dchkd: &dchkd
  build: { context: ../.., dockerfile: deploy/docker/Dockerfile }
  volumes: ['../sample:/sample:ro']
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  restart: unless-stopped

services:
  appliance:
    <<: *dchkd
    command: serve /sample/test.csv --reserved /sample/reserved.txt --upstream iris.beep:dreg1//sibling:7020 --max-staleness off
    volumes: ['../sample:/sample:ro', 'state:/data']
    ports: ['127.0.0.1:715:7150/udp', '127.0.0.1:8715:8715']
    depends_on: [sibling]

  sibling:
    <<: *dchkd
    command: serve /sample/registry.xml /sample/example.zone --reserved /sample/reserved.txt --lwz off --max-staleness off
    environment:
      DCHKD_DB: postgres://dchkd@postgres/dchkd
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password}
      # All of the appliance's clients arrive from its one address, and it has limited them already.
      DCHKD_RATE_LIMIT_NAMES_PER_SECOND: '100000'
      DCHKD_RATE_LIMIT_BYTES_PER_SECOND: '100000000'
    ports: ['127.0.0.1:702:7020']
    depends_on: { postgres: { condition: service_healthy } }

  postgres:
    image: postgres:17
    environment: { POSTGRES_USER: dchkd, POSTGRES_PASSWORD: '${POSTGRES_PASSWORD:?choose a password}' }
    volumes: ['registry:/var/lib/postgresql/data']
    healthcheck: { test: [CMD, pg_isready, -h, 127.0.0.1, -U, dchkd], interval: 2s, retries: 30 }

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes: ['../prometheus:/etc/prometheus:ro']
    ports: ['127.0.0.1:9090:9090']

  grafana:
    image: grafana/grafana:12.1.0
    environment: { GF_AUTH_ANONYMOUS_ENABLED: 'true' }
    volumes:
      - ../grafana/datasource.yaml:/etc/grafana/provisioning/datasources/dchkd.yaml:ro
      - ../grafana/provider.yaml:/etc/grafana/provisioning/dashboards/dchkd.yaml:ro
      - ../grafana/dashboard.json:/etc/grafana/dashboards/dchkd.json:ro
    ports: ['127.0.0.1:3000:3000']

volumes:
  registry:
  state:
