#!/bin/sh
# devproxy, portable form. Two gzip streams follow this script: the program, then the Deno runtime.
# They are unpacked once into a private cache. Later runs check that cache with one `stat`, and exec.
# shellcheck disable=SC3067 # Every sh on Linux has -O.

# The build fills these in.
_build='@BUILD@'
_files='@FILES@'
_flags='@FLAGS@'
_heap_flags='@HEAP_FLAGS@'
_runtime='@RUNTIME@/devproxy'
_program_sha256='@PROGRAM_SHA256@'
_program_size='@PROGRAM_SIZE@'
_script_lines='@SCRIPT_LINES@'

# Only ever set in subshells: the program must see the caller's own PATH.
_tools=/usr/bin:/bin:/run/current-system/sw/bin:$PATH

die() {
  printf '%s\n' "$@" >&2
  exit 1
}

# Root never uses a home folder: under sudo it may be another user's.
choose_cache() {
  _parent=${XDG_CACHE_HOME:-${HOME:-/nonexistent}/.cache}
  [ -O / ] && _parent=/var/cache
  _cache=$_parent/devproxy
  case $_parent in
    /*)
      [ -O "$_parent" ] && { [ -d "$_cache" ] || [ -w "$_parent" ]; } && return
      [ ! -e "$_parent" ] && [ -O "${_parent%/*}/" ] && [ -w "${_parent%/*}/" ] && return
      ;;
  esac
  _parent=${TMPDIR:-/tmp}
  _cache=$_parent/devproxy-$(PATH=$_tools id -u)
}

# The mark lets `uninstall` take a ~/.cache away again that only devproxy made.
make_cache() (
  PATH=$_tools
  umask 077
  if [ -e "$_parent" ]; then mkdir -p "$_cache"; else mkdir -p "$_cache" && true >"$_cache/.made-parent"; fi
)

# Whoever can write the cache, or swap it for another folder, chooses what runs.
check_cache() {
  [ -d "$_cache" ] || make_cache ||
    die "Cannot create devproxy's cache, $_cache." "Fix: make $_parent writable."
  { [ -O "$_cache" ] && [ ! -L "$_cache" ]; } ||
    die "Refusing to run from $_cache: it is a link, or belongs to another user." "Fix: sudo rm -rf '$_cache'"
  _modes=$(LC_ALL=C PATH=$_tools exec stat -L --printf '%A' "$_cache" "$_parent") || exit 1
  case $_modes in
    d????w* | d???????w*) die "Refusing to run from $_cache: other users can write to it." "Fix: rm -rf '$_cache'" ;;
    *w[x-]) die "Refusing to run from $_cache: other users can write to $_parent." "Fix: chmod o-w '$_parent'" ;;
  esac
}

# The loader would only say "not found" of a runtime that it cannot start.
check_libc() {
  case $(PATH=$_tools && ldd --version 2>&1 | head -n 1). in
    *musl* | *") 2."[0-9].* | *") 2.1"[0-9].* | *") 2.2"[0-6].*)
      die "devproxy needs glibc 2.27 or later, and this system has musl or an older glibc." \
        "Fix: use a distribution such as Debian 10, Ubuntu 18.04 or RHEL 8, or a later one."
      ;;
  esac
}

is_unpacked() {
  for _file in $_runtime $_files; do
    [ -s "$_home/$_file" ] || return 1
  done
}

payload() {
  tail -n "+$((_script_lines + 1))" "$_self" 2>/dev/null
}

unpack() (
  PATH=$_tools
  umask 077
  # One run unpacks and the others wait for it. The rename at the end makes the folder appear whole or not at all.
  exec 9<"$_cache"
  flock -w 120 9 || die "Cannot lock $_cache." "Fix: install util-linux, or end the devproxy that is stuck unpacking."
  is_unpacked && exit
  new=$_cache/.unpacking
  trap 'rm -rf "$new"' EXIT
  fail() {
    die "Cannot unpack $_self into $_cache: $1." "Fix: check the free space there, or get the file again."
  }
  { rm -rf "$new" && mkdir -p "$new/${_runtime%/*}"; } || fail "the folder is not writable"
  payload | head -c "$_program_size" >"$new/program.tgz"
  [ "$(sha256sum <"$new/program.tgz")" = "$_program_sha256  -" ] || fail "the program is incomplete or damaged"
  { tar -xzf "$new/program.tgz" -C "$new" --no-same-owner && rm "$new/program.tgz"; } || fail "tar failed"
  # Versions that carry the same runtime share one copy of it.
  for other in "$_cache"/*/"$_runtime"; do
    [ -s "$other" ] && ln "$other" "$new/$_runtime" 2>/dev/null && break
  done
  if [ ! -e "$new/$_runtime" ]; then
    payload | tail -c "+$((_program_size + 1))" | gzip -d >"$new/$_runtime" ||
      fail "the runtime is incomplete or damaged"
    chmod 700 "$new/$_runtime"
  fi
  true >"$new/used"
  { sync "$new"/*.js "$new/$_runtime" && rm -rf "$_home" && mv "$new" "$_home"; } || fail "the disk refused the files"
)

# A running version still loads modules from its folder. It holds a lock on `used`, from shortly after touching it.
drop_other_versions() (
  PATH=$_tools
  for other in "$_cache"/*/; do
    [ "$other" = "$_home/" ] || [ -n "$(find "${other}used" -mmin -5)" ] || flock -n "${other}used" rm -rf "$other"
  done 2>/dev/null
)

# Deno's own start is a quarter of the daemon's, and comes before src/system/priority.ts can do this.
if [ "${1:-}" = daemon ] && (PATH=$_tools && [ "$(nice)" = 0 ] && exec renice -15 $$) >/dev/null 2>&1; then
  export _DEVPROXY_PRIORITY_RAISED=1
fi

case $0 in
  /*) _self=$0 ;;
  *) _self=$PWD/$0 ;;
esac
choose_cache
_home=$_cache/$_build
[ -d "$_home" ] || check_libc
check_cache
if ! is_unpacked; then
  # On a busy machine this takes long, and the daemon's log would otherwise be empty meanwhile.
  [ "${1:-}" != daemon ] || echo "Unpacking devproxy into $_cache." >&2
  unpack || exit 1
  drop_other_versions
elif [ "${1:-}" = daemon ]; then
  drop_other_versions
fi
true 2>/dev/null >"$_home/used"
[ -x "$_home/$_runtime" ] || die "Cannot run programs from $_cache: it is mounted noexec." \
  "Fix: mount it with exec. Users other than root can also set XDG_CACHE_HOME to another folder of theirs."

# @ENVIRONMENT@

export _DEVPROXY_EXECUTABLE="$_self" _DEVPROXY_CACHE="$_cache" DENO_DIR="$_home/deno"
if [ "${1:-}" = daemon ]; then
  prepare_daemon "$_home/$_runtime" "$_home/main.js" "$_home/deno-daemon"
  # A code cache pays only for short commands, and would take 2 MB.
  _flags="$_flags $_heap_flags --no-code-cache"
else
  # V8 would map its built-in code a second time, which takes longer than a short command gains by it.
  _flags="$_flags --v8-flags=--no-short-builtin-calls"
fi
# shellcheck disable=SC2086 # The flags are separate words.
exec "$_home/$_runtime" run $_flags --preload "$_home/preload.js" "$_home/main.js" "$@"
