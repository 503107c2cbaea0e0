#!/usr/bin/env bash
# Runs the tests that reach the add-on with it built under AddressSanitizer, then builds it as usual again.
set -euo pipefail
cd "$(dirname "$0")/../../.."
rebuild() {
  rm -rf src/listeners/udp/native/build
  npm run --silent install
}
trap rebuild EXIT

sanitize='-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer -g'
CFLAGS=$sanitize LDFLAGS=$sanitize rebuild
grep -q __asan_init dist/listeners/udp/batch.node
# Node itself leaks at exit, by design.
LD_PRELOAD=$(cc -print-file-name=libasan.so) ASAN_OPTIONS=detect_leaks=0 \
  node_modules/.bin/vitest run test/listeners/udp/{engines,runs,rfc4993,draft} test/protocol/deflate test/loadgen
