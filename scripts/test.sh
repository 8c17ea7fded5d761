#!/bin/bash
# Usage: sudo scripts/test.sh [--engine NAME | --kernel NAME] [FILE...]
#
# Installs what is missing, runs every check, builds the executable and runs every test. Given test files, it only
# builds and runs those. TEST_HOST_EXECUTABLE names an executable to test in place of a fresh build.
#
# The tests use Docker 26. --engine runs the core end-to-end files, or the given ones, on another engine:
# `scripts/engine.sh --list` names them. --kernel runs the files that depend on the kernel, or the given ones, on
# another kernel in QEMU, and only on the kernel path: `scripts/kernel.sh --list` names them.
#
# Each file in tests/e2e runs in a test host of its own, and must leave no trace there. A line in it can ask for more:
#   // test-host: systemd      the host boots systemd
#   // test-host: both-paths   the file runs twice, with DEVPROXY_FORWARD=kernel and =user
#   // test-host: every-engine the file is one of the core files
#   // test-host: every-kernel the file depends on the kernel
set -euo pipefail
cd "$(dirname "$0")/.."

if ((EUID != 0)); then
  echo "The tests make network namespaces, which needs root. Run: sudo $0 $*" >&2
  exit 2
fi

FILE_TIME_LIMIT=600
export DENO_NO_UPDATE_CHECK=1 NO_COLOR=1 DENO_DIR=${DENO_DIR:-$HOME/.cache/deno} PATH=$PATH:/usr/sbin:/sbin

if [[ ${1:-} == --engine || ${1:-} == --kernel ]]; then
  kind=${1#--}
  if ! "scripts/$kind.sh" --list | grep -qxF -- "${2:-}"; then
    echo "$1 takes one of: $("scripts/$kind.sh" --list | xargs)" >&2
    exit 2
  fi
  export "TEST_HOST_${kind^^}=$2"
  shift 2
  mapfile -t marked < <(grep -rlx "// test-host: every-$kind" tests/e2e)
  (($# > 0)) || set -- "${marked[@]}"
fi

paths=(kernel user) vm=() images=()
if [[ ${TEST_HOST_KERNEL:-} ]]; then
  kernel=$(scripts/kernel.sh "$TEST_HOST_KERNEL")
  export TEST_HOST_LINUX
  TEST_HOST_LINUX=$(<"$kernel/release")
  echo "Linux $TEST_HOST_LINUX"
  paths=(kernel) vm=(tests/support/vm.sh "$TEST_HOST_KERNEL") FILE_TIME_LIMIT=2400
  # A virtual machine cannot add to the cache, so each would make these images again.
  images=(busybox redis whoami)
fi

scripts/tools.sh
scripts/engine.sh "${TEST_HOST_ENGINE:-docker-26}" >/dev/null
pwsh=$(scripts/pwsh.sh)
deno=$(scripts/deno.sh)
PATH=${deno%/*}:$PATH
deno install --quiet --frozen # Test hosts have no network.
logs=$(mktemp -d)
trap 'rm -rf "$logs"' EXIT

check() {
  deno fmt --quiet --check
  deno lint --quiet
  find .ci/run scripts tests -type f \( -name '*.sh' -o -name run \) -print0 | xargs -0 shellcheck --external-sources
  find main.ts src -name '*.ts' -print0 | xargs -0 deno check --quiet
}

# Prints a job a line, as `PATH_OR_DASH FILE`. The end-to-end files go first, and larger ones before
# smaller, so that the cores finish together.
list_jobs() {
  local file path
  find "$@" -name '*_test.ts' \( -path '*tests/e2e/*' -printf '1 %s %p\n' -o -printf '0 %s %p\n' \) |
    sort -k1,1rn -k2,2rn | while read -r _ _ file; do
    if grep -qx '// test-host: both-paths' "$file"; then
      for path in "${paths[@]}"; do echo "$path $file"; done
    else
      echo "- $file"
    fi
  done
}

run_job() {
  local path=${1#-} file=$2 host=() runner=() log started=$SECONDS result=ok
  log=$(mktemp -p "$logs")
  [[ $file != *tests/e2e/* ]] || host=(tests/support/host.sh) runner=(tests/support/end_to_end.ts --)
  ! grep -qx '// test-host: systemd' "$file" || host+=(--systemd)
  [[ $file == *tests/e2e/install/* ]] || local -x TEST_HOST_UNPACKED=$unpacked
  timeout "$FILE_TIME_LIMIT" env ${path:+"DEVPROXY_FORWARD=$path"} "${vm[@]}" "${host[@]}" \
    deno test --no-check --allow-all "${runner[@]}" "$file" >"$log" 2>&1 </dev/null || result=FAILED
  if [[ $result != ok ]]; then
    echo >>"$log" # One that was stopped ends in the middle of a line.
    cat "$log"
    # A file that died before its summary still counts as a failure.
    grep -qE '^FAILED \|' "$log" || echo "FAILED | 0 passed | 1 failed" >>"$log"
  fi
  printf '%-6s %4d s  %s\n' "$result" $((SECONDS - started)) "$file${path:+ ($path)}"
}

if (($# == 0)); then
  check
  set -- tests/e2e tests/unit
  export CI=true # Has the build check the module graph with `deno compile`.
fi
[[ -n ${TEST_HOST_EXECUTABLE:-} || $* != *e2e* ]] || scripts/build.sh --no-check

# Saves each test host two seconds. The tests of installing still start from a machine that has never run it.
unpacked=$logs/.unpacked.tar
if [[ $* == *e2e* ]]; then
  tests/support/host.sh sh -c 'devproxy daemon --help >/dev/null 2>&1; mkdir -p /var/cache/devproxy &&
    test-image "$@" && tar -C /var/cache -c devproxy' - "${images[@]}" >"$unpacked" </dev/null
fi

# One more than there are cores, since a test host spends part of its time waiting.
running=0
while read -r path file; do
  if ((running++ > $(nproc))); then wait -n; fi
  run_job "$path" "$file" &
done < <(list_jobs "$@")
wait

total() {
  cat "$logs"/* | grep -E '^(ok|FAILED) \|' | grep -oE "[0-9]+ $1" | awk '{ sum += $1 } END { print sum + 0 }'
}
if [[ -z $pwsh && $(list_jobs "$@") == *windows* ]]; then
  echo "The tests of the Windows scripts were not run: they need pwsh, or dotnet with the .NET 10 SDK to install it."
fi
echo "$(total passed) passed, $(total failed) failed"
(($(total passed) > 0 && $(total failed) == 0))
