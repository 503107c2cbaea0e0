# Build from the root of the repository: docker build -f deploy/docker/Dockerfile -t dchkd .
FROM node:24-bookworm AS build
WORKDIR /app
COPY package.json package-lock.json tsconfig.json ./
COPY src src
RUN npm ci && npm prune --omit=dev --ignore-scripts
# Installing goes on without the add-on and the SQLite driver, but the image must have both.
RUN mkdir /out \
  && test -f dist/listeners/udp/batch.node \
  && cp -r package.json dist /out \
  && mv node_modules/better-sqlite3/build/Release/better_sqlite3.node /tmp \
  && rm -r node_modules/better-sqlite3/build node_modules/better-sqlite3/deps \
  && install -D /tmp/better_sqlite3.node node_modules/better-sqlite3/build/Release/better_sqlite3.node \
  && mv node_modules /out

FROM node:24-bookworm-slim
COPY --from=build /out /app
RUN ln -s /app/dist/cli/main.js /usr/local/bin/dchkd && install -d -m 750 -o node /data
USER 1000
WORKDIR /data
# High ports need no privilege. Publish them as 715 and 702.
ENV DCHKD_LWZ=0.0.0.0:7150 DCHKD_BEEP=0.0.0.0:7020 DCHKD_HTTP=0.0.0.0:8715 DCHKD_ADMIN=0.0.0.0:9715
# Mount a volume on /data, so that the last good index outlives the container.
# For SQLite, mount the folder that holds the database, never the file alone.
ENV DCHKD_STATE=/data/state
EXPOSE 7150/udp 7020 8715 9715
HEALTHCHECK --interval=10s --start-period=5m \
  CMD ["node", "-e", "fetch('http://127.0.0.1:9715/loadedz').then((reply) => process.exit(reply.ok ? 0 : 1))"]
ENTRYPOINT ["dchkd"]
CMD ["serve"]
