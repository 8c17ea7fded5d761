#!/bin/sh
# Written by devproxy, and replaced on upgrade.
# Starts the daemon in the background where there is no systemd, and does the unit's job: it cleans up after every
# stop, and starts the daemon again after a failure. Run it as root. A second run does nothing.

PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
devproxy=/usr/local/bin/devproxy
log=/var/log/devproxy.log
pid_file=/run/devproxy-supervisor.pid

if [ "${1:-}" != --foreground ]; then
  [ "$(id -u)" = 0 ] || { echo "The daemon needs root. Fix: sudo $0" >&2 && exit 1; }
  # The unit starts it there.
  [ ! -d /run/systemd/system ] || exit 0
  umask 022
  [ -z "$(find "$log" -size +4096k 2>/dev/null)" ] || mv -f "$log" "$log.1"
  (umask 027 && echo "Starting the supervisor." >>"$log") || exit 1
  exec env -i PATH="$PATH" setsid -f "$0" --foreground </dev/null >>"$log" 2>&1
fi

cd / || exit 1
# The lock shows that the number in the file is still this process's.
(umask 077 && true >>"$pid_file")
exec 9>>"$pid_file"
flock -w 2 9 || exit 0
# A supervisor that was just ending has removed the file.
[ -e "$pid_file" ] || exec "$0" --foreground
echo $$ >"$pid_file"
trap 'rm -f "$pid_file"' EXIT
# A boot command may be given a hard limit of only 4,096 descriptors.
# shellcheck disable=SC3045 # Every sh on Linux has -n and -H.
ulimit -n 524288 2>/dev/null || ulimit -n "$(ulimit -H -n)"

daemon='' stopping='' failures=0
trap 'stopping=yes; [ -z "$daemon" ] || kill "$daemon"' INT TERM
while [ -z "$stopping" ]; do
  started=$(date +%s)
  DENO_USR2_MEMORY_TRIM=1 "$devproxy" daemon 9>&- &
  daemon=$!
  [ -z "$stopping" ] || kill "$daemon"
  wait "$daemon"
  code=$?
  wait # A signal cuts the first wait short.
  daemon=''
  "$devproxy" cleanup 9>&-
  if [ "$code" = 0 ] || [ -n "$stopping" ]; then break; fi
  echo "The daemon ended with code $code."
  if [ $(($(date +%s) - started)) -lt 3 ]; then failures=$((failures + 1)); else failures=0; fi
  if [ "$failures" -ge 30 ]; then
    echo "The daemon keeps failing as it starts, so it stays down. Fix: mend the cause above, then run $0"
    exit 1
  fi
  sleep 0.1 9>&-
done
