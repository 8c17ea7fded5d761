#!/bin/bash
# Usage: sudo scripts/engine.sh NAME      scripts/engine.sh --list
#
# Fetches a container engine for the test hosts, and prints the folder that it is in. Nothing is installed: Debian's
# packages are unpacked into a layer that a test host lays over /usr. Remove the folder to fetch a newer version.
set -euo pipefail

DOCKER='docker.io docker-cli containerd'
PODMAN='podman conmon netavark aardvark-dns'
# The Debian release, then the packages. The machine's own runc serves them all.
declare -A engines=(
  [docker-26]="trixie $DOCKER"
  [docker-20.10]='bookworm docker.io containerd'
  [docker-newest]="forky $DOCKER docker-compose docker-buildx"
  [docker-containerd]="forky $DOCKER docker-compose docker-buildx"
  [docker-rootless]="trixie $DOCKER rootlesskit slirp4netns uidmap"
  [podman-4]="bookworm $PODMAN"
  [podman-5]="trixie $PODMAN"
  [podman-rootless]="trixie $PODMAN passt uidmap"
)
# Where a test host finds the libraries that came with the engine.
LIBRARIES=/usr/lib/test-engine

# shellcheck source=scripts/debian.sh
source "$(dirname "$0")/debian.sh"

names() {
  printf '%s\n' "${!engines[@]}" | sort
}

# Prints the programs that need a library which this machine lacks, or has only in an older version.
misfits() {
  local program
  find "$1" -type f -executable | while read -r program; do
    [[ $(ldd "$program" 2>&1) != *'not found'* ]] || echo "$program"
  done
}

# Points programs at their own release's libraries, libc and its loader included.
bring_libraries() {
  local libraries loader program
  mapfile -t libraries < <(release_apt --simulate --no-install-recommends install "${packages[@]}" |
    awk '$1 == "Inst" && $2 ~ /^(z?lib)/ { print $2 }')
  unpack "$work/libraries" "${libraries[@]}"
  mkdir -p "$work/layer$LIBRARIES"
  find "$work/libraries" -regex '.*/lib/[^/]*-linux-gnu/[^/]*\.so[^/]*' -exec cp -a -t "$work/layer$LIBRARIES" {} +
  for program; do
    loader=$(patchelf --print-interpreter "$program")
    # patchelf drops the setuid bit, which newuidmap needs.
    cp --attributes-only --preserve=mode "$program" "$work/mode"
    patchelf --set-interpreter "$LIBRARIES/${loader##*/}" --force-rpath --set-rpath "$LIBRARIES" "$program"
    chmod --reference="$work/mode" "$program"
  done
}

fetch() {
  local programs
  unpack "$work/layer" "${packages[@]}"
  # A test host writes the engine's units itself.
  rm -rf "$work/layer/usr/lib/systemd"
  mapfile -t programs < <(misfits "$work/layer/usr")
  ((${#programs[@]} == 0)) || bring_libraries "${programs[@]}"
}

if [[ ${1:-} == --list ]]; then
  names
  exit
fi
name=${1:-}
[[ $name && ${engines[$name]:-} ]] || fail "there is no engine \"$name\". There are: $(names | xargs)."
read -r release list <<<"${engines[$name]}"
read -ra packages <<<"$list"
cached "$release" "engines/$name" "${engines[$name]}"
