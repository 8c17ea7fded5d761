#!/bin/sh
# Gets devproxy, installs it and runs `devproxy doctor`.
# Everything is inside one pair of braces, so a copy that was cut off on its way through a pipe runs nothing.
{
  set -eu

  usage() {
    cat <<'USAGE'
Usage: install.sh [options] [SOURCE]

SOURCE, or the variable DEVPROXY_SOURCE, is one of:
  a release's URL   the folder with SHA256SUMS and devproxy-linux-ARCH: downloads and checks the executable
  a git URL         clones it and builds; one that ends in .git, is not HTTP or is a local repository counts as git
  a checkout        builds it as it is; the default when this script is run from one

  --git        take SOURCE for a git URL, whatever it looks like
  --ref NAME   the branch or tag to clone
  --no-start   only write the files
USAGE
  }

  die() {
    printf '%s\n' "$@" >&2
    exit 1
  }

  misuse() {
    echo "$1" >&2
    usage >&2
    exit 2
  }

  has() {
    command -v "$1" >/dev/null
  }

  is_checkout() {
    [ -f "$1/scripts/build.sh" ] && [ -f "$1/src/install/devproxy.service" ]
  }

  as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else "$elevate" "$@"; fi
  }

  # The executable is run from the work folder, and so is Deno in a build. Hardened systems mount /tmp noexec.
  make_work_folder() {
    for parent in "${TMPDIR:-/tmp}" /var/tmp "${HOME:-/nonexistent}"; do
      work=$(mktemp -d "$parent/devproxy-install.XXXXXX" 2>/dev/null) || continue
      true >"$work/probe" && chmod 700 "$work/probe"
      [ ! -x "$work/probe" ] || return 0
      rm -rf "$work"
      echo "Cannot run programs in $parent: it is mounted noexec. Trying another folder." >&2
    done
    die "Found no folder to work in. Nothing was changed." \
      "Fix: set TMPDIR to one that you can write to, and that is not mounted noexec."
  }

  fetch() {
    if has curl; then
      # Neither a redirect to plain HTTP nor a stalled transfer is waited out.
      curl -fsSL --proto-redir "=https,${1%%:*}" --connect-timeout 20 --speed-limit 1 --speed-time 60 -o "$2" "$1"
    elif has wget; then
      wget -q -T 60 -t 1 -O "$2" "$1"
    else
      die "Cannot download: neither curl nor wget is installed." "Fix: sudo apt install curl"
    fi || die "Cannot download $1. Nothing was changed." "Fix: $3"
  }

  download() {
    name=devproxy-linux-$arch
    # The address of one of the release's files is as good as that of its folder.
    release=${1%/}
    case ${release##*/} in
      SHA256SUMS | install.sh | devproxy-linux-*) release=${release%/*} ;;
    esac
    echo "Downloading $release/$name" >&2
    fetch "$release/SHA256SUMS" "$work/sums" "check the address. If it is a git repository's, add --git."
    expected=$(tr -d '\r' <"$work/sums" | sed -n "s/^\([0-9a-fA-F]\{64\}\) [ *]$name\$/\1/p" | tr A-F a-f)
    [ -n "$expected" ] || die "$release/SHA256SUMS does not list $name. Nothing was changed." \
      "Fix: check the address, or give a git URL to build from."
    fetch "$release/$name" "$work/devproxy" "try again."
    actual=$(sha256sum <"$work/devproxy" | cut -d ' ' -f 1)
    [ "$actual" = "$expected" ] || die "Refusing $name: its SHA-256 is not the release's. Nothing was changed." \
      "Found    $actual" "Expected $expected" "Fix: try again. If it stays so, the release is damaged."
    chmod 755 "$work/devproxy"
  }

  clone() {
    has git || die "Cannot clone $1: git is not installed." "Fix: sudo apt install git"
    echo "Cloning $1" >&2
    git -c advice.detachedHead=false clone --quiet ${ref:+--branch "$ref"} -- "$1" "$work/source" ||
      die "Cannot clone $1. Nothing was changed." "Fix: check the address${ref:+, and that it has $ref}."
    is_checkout "$work/source" || die "$1 is not devproxy's repository. Nothing was changed." "Fix: check the address."
    build "$work/source"
  }

  # What the build downloads goes into the work folder, and away with it.
  build() {
    echo "Building devproxy." >&2
    XDG_CACHE_HOME=$work/cache npm_config_cache=$work/npm \
      sh "$1/scripts/build.sh" --no-check --output "$work/devproxy" ||
      die "The build failed. Nothing was changed."
  }

  main() {
    source=${DEVPROXY_SOURCE:-} git='' ref='' no_start=''
    while [ $# -gt 0 ]; do
      case $1 in
        --git) git=yes ;;
        --ref) [ $# -gt 1 ] || misuse "--ref needs a branch or a tag." && git=yes ref=$2 && shift ;;
        --no-start) no_start=$1 ;;
        -h | --help) usage && exit ;;
        -*) misuse "Unknown option: $1" ;;
        *) source=$1 ;;
      esac
      shift
    done
    # From a pipe, $0 is the shell, and the current folder is nobody's choice of code to run as root.
    if [ -z "$source" ] && [ -f "$0" ] && is_checkout "$(dirname "$0")/.."; then source=$(dirname "$0")/..; fi
    [ -n "$source" ] || misuse "Say where to get devproxy: a release's URL or a git URL."

    case "$(uname -s) $(uname -m)" in
      "Linux x86_64" | "Linux amd64") arch=x86_64 ;;
      "Linux aarch64" | "Linux arm64") arch=aarch64 ;;
      *) die "devproxy runs on Linux and WSL2, on x86_64 and aarch64. This is $(uname -s) on $(uname -m)." ;;
    esac
    case $(ldd --version 2>&1 | head -n 1). in
      *musl* | *") 2."[0-9].* | *") 2.1"[0-9].* | *") 2.2"[0-6].*)
        die "devproxy needs glibc 2.27 or later, and this system has musl or an older glibc." \
          "Fix: use a distribution such as Debian 10, Ubuntu 18.04 or RHEL 8, or a later one."
        ;;
    esac
    elevate=$(command -v sudo || command -v doas) || [ "$(id -u)" = 0 ] ||
      die "Installing needs root, and there is no sudo." "Fix: run this as root."

    make_work_folder
    trap 'rm -rf "$work"' EXIT
    trap 'exit 1' HUP INT TERM
    case $git:$source in
      yes:* | *.git | *.git/) clone "$source" ;;
      :http://* | :https://*) download "$source" ;;
      *) if is_checkout "$source"; then build "$source"; else clone "$source"; fi ;;
    esac

    as_root "$work/devproxy" install ${no_start:+"$no_start"}
    [ -z "$no_start" ] || exit 0
    echo
    # As root, because the user may not be in the docker group yet.
    as_root /usr/local/bin/devproxy doctor && exit
    # On a fresh machine Docker may come later, and the daemon waits for it.
    case $(as_root /usr/local/bin/devproxy status --json) in
      *'"connected": false'*)
        printf '\n%s\n' "devproxy is installed, and waits for Docker. Once that runs: sudo devproxy install" >&2
        ;;
      *) die "" "devproxy is installed, but does not work yet. Mend the failures above, then run: devproxy doctor" ;;
    esac
  }

  # Standard input may be this very script.
  main "$@" </dev/null
}
