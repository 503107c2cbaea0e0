#!/usr/bin/env bash
# Installs the committed package outside the checkout in three ways, and uses each as a user would.
set -euo pipefail
root=$(git rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Arguments: a name for the case, the engine to expect, and what to give npm install.
check() {
  local name=$1 engine=$2
  shift 2
  echo "== $name"
  mkdir "$work/$name"
  cd "$work/$name"
  echo '{ "type": "module", "private": true, "allowScripts": { "dchkd": true, "better-sqlite3": true } }' >package.json
  npm install --loglevel=error "$@"
  cp "$root/test/package/consumer.ts" .
  "$root/node_modules/.bin/tsc" --strict --module nodenext --target es2023 --types node --typeRoots "$root/node_modules/@types" consumer.ts
  node consumer.js "$engine"
}

cd "$root"
tarball=$work/$(npm pack --silent --pack-destination "$work")
check tarball native "$tarball"
node_modules/.bin/dchkd import names.txt --db registry.db

check git native "git+file://$root"

CC=false CXX=false check no-compiler dgram "$tarball"
if node_modules/.bin/dchkd import names.txt --db registry.db 2>error.txt; then
  echo 'SQLite works too, from a prebuilt driver'
else
  grep 'needs the optional package' error.txt
fi
