# shellcheck shell=bash
# Fetches packages from any Debian release into the tests' cache, and installs nothing. For engine.sh and kernel.sh.

KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

fail() {
  echo "${0##*/}: $*" >&2
  exit 1
}

# apt with lists of its own, which knows only this release and believes that nothing is installed.
release_apt() {
  apt-get -qq -o APT::Sandbox::User=root -o "Dir::Etc::SourceList=$work/sources.list" \
    -o Dir::Etc::SourceParts=/nonexistent -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache" \
    -o Dir::State::Status=/dev/null "$@"
}

read_release() {
  local mirror
  # shellcheck disable=SC2016 # apt expands these fields.
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Identifier: Packages' | sed -n 1p)
  mkdir -p "$work/lists/partial" "$work/cache"
  echo "deb [signed-by=$KEYRING] ${mirror:-http://deb.debian.org/debian} $release main" >"$work/sources.list"
  release_apt update --error-on=any || fail "cannot read the package lists of Debian $release."
}

# unpack FOLDER PACKAGE...
unpack() (
  cd "$(mktemp -d -p "$work")" || exit
  release_apt download "${@:2}" || fail "cannot download from Debian $release: ${*:2}"
  for package in *.deb; do dpkg-deb -x "$package" "$1"; done
)

# cached RELEASE KIND/NAME RECIPE
# Prints the recipe's folder in the cache. If the folder is missing, the caller's `fetch` first makes it as $work/layer.
cached() {
  local release=$1 name=${2#*/} stem=${TEST_HOST_CACHE:-/var/cache/devproxy-test}/$2 folder
  folder=$stem-$(sha256sum <<<"$3" | cut -c 1-8)
  if [[ ! -d $folder ]]; then
    ((EUID == 0)) || fail "fetching $name needs root. Run: sudo $0 $name"
    mkdir -p "${stem%/*}"
    exec 9>"$stem.lock"
    flock 9
  fi
  # Another run may have fetched it while this one waited for the lock.
  if [[ ! -d $folder ]]; then
    echo "Fetching $name from Debian $release" >&2
    work=$(mktemp -d -p "${stem%/*}")
    trap 'rm -rf "$work"' EXIT
    read_release >&2
    fetch >&2
    mv "$work/layer" "$folder"
  fi
  echo "$folder"
}
