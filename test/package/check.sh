#!/usr/bin/env bash
# Installs the package outside the checkout in each way that the docs give, and uses it as a user would.
set -euo pipefail
root=$(git rev-parse --show-toplevel)
reference=${DCHKD_REFERENCE:+$(realpath -e "$DCHKD_REFERENCE")}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# Optimizing SQLite would take most of the time.
export CFLAGS=-O0 CXXFLAGS=-O0
tsc=("$root/node_modules/.bin/tsc" --strict --target es2022 --types node --typeRoots "$root/node_modules/@types")

enter() {
  echo "== $1"
  mkdir "$work/$1"
  cd "$work/$1"
  echo '{ "private": true, "allowScripts": { "dchkd": true, "better-sqlite3": true } }' >package.json
}

compile() {
  for name in "$1" server; do cp "$root/test/package/$name.ts" "$name.mts"; done
  "${tsc[@]}" --module nodenext "$1.mts"
}

# Arguments: the engine to expect, and the command.
use() {
  compile consumer
  node consumer.mjs "$@"
}

# Has the storefront ask this command's server.
ask() {
  local command=$PWD/$1
  (cd "$work/client" && node storefront.mjs "$command" "$reference")
}

# Argument: the package's name.
use_as_commonjs() {
  for module in node16 commonjs; do
    sed "s/from 'dchkd'/from '$1'/" "$root/test/package/required.ts" >"$module.ts"
    "${tsc[@]}" --module "$module" --esModuleInterop "$module.ts"
    node "$module.js"
  done
}

at_most_mb() {
  local used
  used=$(du -s --block-size=1000 node_modules | cut -f1)
  echo "$used kB installed, of $1 MB at most"
  test "$used" -le "$1"000
}

# Where the driver comes ready-made it works. Elsewhere there is one line of advice.
import_or_advise() {
  "$1" import names.txt --db registry.db 2>error.txt ||
    { grep 'needs the optional package' error.txt && test "$(wc -l <error.txt)" = 1; }
}

cd "$root"
tarball=$work/$(npm pack --silent --pack-destination "$work")
client=$work/$(npm run --silent pack:client -- --pack-destination "$work")

enter client
npm install --loglevel=error "$client"
at_most_mb 15
test "$(grep -c hasInstallScript package-lock.json)" = 0
compile storefront
use_as_commonjs dchkd-client

enter global-from-git
npm install --loglevel=error -g --prefix "$PWD/global" --install-links --allow-git=all "git+file://$root"
mkdir node_modules && ln -s "$PWD/global/lib/node_modules/dchkd" node_modules
use native global/bin/dchkd
ask global/bin/dchkd
global/bin/dchkd import names.txt --db registry.db

enter global-with-no-scripts
npm install --loglevel=error -g --prefix "$PWD/global" --ignore-scripts "$tarball"
mkdir node_modules && ln -s "$PWD/global/lib/node_modules/dchkd" node_modules
use native global/bin/dchkd
import_or_advise global/bin/dchkd

enter library-from-a-tarball
npm install --loglevel=error --omit=optional "$tarball"
at_most_mb 40
use native node_modules/.bin/dchkd
ask node_modules/.bin/dchkd
use_as_commonjs dchkd
echo '{ zones: [test], feeds: [{ sql: "mysql://reader@127.0.0.1:1/registry", names: SELECT name FROM domain }] }' >mysql.yaml
for flags in --check-config '--lwz 127.0.0.1:0 --beep off --http off --admin off'; do
  # shellcheck disable=SC2086
  timeout 60 node_modules/.bin/dchkd serve --config mysql.yaml $flags >output.txt 2>error.txt && exit 1
  grep 'need the optional package mysql2' error.txt
done

enter library-from-git-with-no-compiler
CC=false CXX=false npm install --loglevel=error --allow-git=all "git+file://$root"
use dgram node_modules/.bin/dchkd
import_or_advise node_modules/.bin/dchkd
