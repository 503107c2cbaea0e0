#!/usr/bin/env bash
# Installs the package outside the checkout in each way that the docs give, and uses it as a user would.
set -euo pipefail
root=$(git rev-parse --show-toplevel)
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

# Arguments: the engine to expect, and the command.
use() {
  cp "$root/test/package/consumer.ts" consumer.mts
  "${tsc[@]}" --module nodenext consumer.mts
  node consumer.mjs "$@"
}

# Where the driver comes ready-made it works. Elsewhere there is one line of advice.
import_or_advise() {
  "$1" import names.txt --db registry.db 2>error.txt ||
    { grep 'needs the optional package' error.txt && test "$(wc -l <error.txt)" = 1; }
}

cd "$root"
tarball=$work/$(npm pack --silent --pack-destination "$work")

enter global-from-git
npm install --loglevel=error -g --prefix "$PWD/global" --install-links --allow-git=all "git+file://$root"
mkdir node_modules && ln -s "$PWD/global/lib/node_modules/dchkd" node_modules
use native global/bin/dchkd
global/bin/dchkd import names.txt --db registry.db

enter global-with-no-scripts
npm install --loglevel=error -g --prefix "$PWD/global" --ignore-scripts "$tarball"
mkdir node_modules && ln -s "$PWD/global/lib/node_modules/dchkd" node_modules
use native global/bin/dchkd
import_or_advise global/bin/dchkd

enter library-from-a-tarball
npm install --loglevel=error --omit=optional "$tarball"
use native node_modules/.bin/dchkd
for module in node16 commonjs; do
  cp "$root/test/package/required.ts" "$module.ts"
  "${tsc[@]}" --module "$module" --esModuleInterop "$module.ts"
  node "$module.js"
done

enter library-from-git-with-no-compiler
CC=false CXX=false npm install --loglevel=error --allow-git=all "git+file://$root"
use dgram node_modules/.bin/dchkd
import_or_advise node_modules/.bin/dchkd
