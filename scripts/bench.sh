#!/bin/bash
# Usage: sudo scripts/bench.sh [SECTION[/PART,...]]...     such as: dns paths/bulk gateway/cp-in,cp-out
#        scripts/bench.sh --list
#
# Measures devproxy beside its peers. See docs/performance.md.
# BENCH_TIME_SCALE=2 doubles the time that each figure gets.
set -euo pipefail
cd "$(dirname "$0")/.."

deno=$(scripts/deno.sh)
[[ ${1:-} != --list ]] || exec "$deno" run --quiet --allow-all scripts/bench/main.ts --list

if ((EUID != 0)); then
  echo "The benchmark makes network namespaces, which needs root. Run: sudo $0 $*" >&2
  exit 2
fi
[[ -n ${TEST_HOST_EXECUTABLE:-} ]] || scripts/build.sh --no-check
"$deno" install --quiet --frozen
ulimit -n "$(ulimit -Hn)"

echo "$(nproc) × $(lscpu | sed -n '/^Model name/{s/.*: *//p;q}'), Linux $(uname -r), $("$deno" -v)"
exec "$deno" run --quiet --allow-all scripts/bench/main.ts "$@"
