#!/bin/bash
# Usage: sudo scripts/kernel.sh NAME      scripts/kernel.sh --list
#
# Fetches a Debian kernel for tests/support/vm.sh, and prints the folder that it is in. Nothing is installed. The folder
# holds `vmlinuz`, `lib/modules` and `release`, which is what `uname -r` prints. Remove it to fetch a newer version.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

# The Debian release, then the series of Linux that it must have.
declare -A kernels=(
  [debian-12]='bookworm 6.1'
  [debian-13]='trixie 6.12'
)

# shellcheck source=scripts/debian.sh
source "$(dirname "$0")/debian.sh"

names() {
  printf '%s\n' "${!kernels[@]}" | sort
}

fetch() {
  local package version
  # linux-image-amd64 is empty, and depends on the release's current kernel.
  package=$(release_apt --simulate --no-install-recommends install linux-image-amd64 |
    awk '$1 == "Inst" && $2 ~ /^linux-image-[0-9]/ { print $2 }')
  version=${package#linux-image-}
  [[ $version == "$series".* ]] || fail "expected Linux $series in Debian $release, and found \"$version\"."
  unpack "$work/files" "$package"
  mkdir -p "$work/layer/lib"
  mv "$work/files/boot/vmlinuz-$version" "$work/layer/vmlinuz"
  # Debian 12 has the modules in /lib, and Debian 13 in /usr/lib.
  mv "$(find "$work/files" -type d -path '*/lib/modules')" "$work/layer/lib"
  depmod --basedir "$work/layer" "$version"
  echo "$version" >"$work/layer/release"
}

if [[ ${1:-} == --list ]]; then
  names
  exit
fi
name=${1:-}
[[ $name && ${kernels[$name]:-} ]] || fail "there is no kernel \"$name\". There are: $(names | xargs)."
[[ $(uname -m) == x86_64 ]] || fail "the kernels are for x86_64, and run this machine's programs, which are $(uname -m)."
read -r release series <<<"${kernels[$name]}"
TEST_HOST_KERNEL=$name "$(dirname "$0")/tools.sh" </dev/null >&2
cached "$release" "kernels/$name" "${kernels[$name]}"
