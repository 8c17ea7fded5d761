#!/bin/bash
# Installs what the tests, the demo and the benchmark need, on Debian 12, Debian 13 or Ubuntu 24.04. Run it as root.
# With TEST_HOST_TOOLS=demo, it installs only what the demo needs. With TEST_HOST_KERNEL set, it adds QEMU.
# It starts and enables no service. What would change the machine if it were installed (systemd-resolved) or comes
# from another Debian release (Compose v2, buildx) is unpacked into a layer that only test hosts see.
set -euo pipefail

cache=${TEST_HOST_CACHE:-/var/cache/devproxy-test}
layer=$cache/layer
export DEBIAN_FRONTEND=noninteractive PATH=$PATH:/usr/sbin:/sbin

# Each package, with a program or file that shows it is there. A machine with Docker's own packages keeps them.
declare -A proof=(
  [apache2-utils]=htpasswd [busybox-static]=/usr/share/doc/busybox-static [ca-certificates]=update-ca-certificates
  [caddy]=caddy [chromium]=chromium [conntrack]=conntrack [curl]=curl [dbus]=/usr/share/dbus-1/system.conf
  [dnsmasq-base]=dnsmasq [dnsperf]=dnsperf [dnsutils]=dig [docker.io]=dockerd [fish]=fish [gcc]=gcc [git]=git
  [haproxy]=haproxy [hyperfine]=hyperfine [iperf3]=iperf3 [iproute2]=ip [iptables]=iptables
  [libc6-dev]=/usr/include/stdio.h [libnss3-tools]=certutil [nftables]=nft [nginx]=nginx [nix-bin]=nix-instantiate
  [debian-archive-keyring]=/usr/share/keyrings/debian-archive-keyring.gpg [patchelf]=patchelf
  [nodejs]=node [nodejs]=/usr/bin/node [python3]=/usr/bin/python3
  [openssl]=openssl [pebble]=pebble [postgresql]='/usr/lib/postgresql/*/bin/initdb' [postgresql-client]=psql
  [procps]=ps [redis-server]=redis-server [redis-tools]=redis-cli [runc]=runc
  [shellcheck]=shellcheck [socat]=socat [sudo]=sudo
  [systemd]=systemd-analyze [wrk]=wrk [zsh]=zsh
)
[[ -z ${TEST_HOST_KERNEL:-} ]] || proof+=([kmod]=depmod [qemu-system-x86]=qemu-system-x86_64 [xz-utils]=xz)

# What a test host starts with, and the demo's programs.
DEMO=(
  busybox-static ca-certificates curl dbus debian-archive-keyring iproute2 iptables nftables patchelf postgresql
  postgresql-client redis-server redis-tools runc sudo systemd
)

fail() {
  echo "tools.sh: $*" >&2
  exit 1
}

present() {
  if [[ $1 == /* ]]; then compgen -G "$1" || compgen -G "$layer$1"; else command -v "$1"; fi >/dev/null
}

has_plugins() {
  present '/usr/lib*/docker/cli-plugins/docker-compose' && present '/usr/lib*/docker/cli-plugins/docker-buildx'
}

systemd_version() {
  dpkg-query -W -f '${Version}' systemd
}

# resolved links against systemd's private library, so an unpacked one must be of the same version.
has_resolved() {
  [[ -e /usr/lib/systemd/systemd-resolved || -e $layer/resolved-$(systemd_version) ]]
}

# Packages ask policy-rc.d before they start a service.
forbid_services() {
  [[ ! -e /usr/sbin/policy-rc.d ]] || mv /usr/sbin/policy-rc.d /usr/sbin/policy-rc.d.before-devproxy
  printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
  chmod +x /usr/sbin/policy-rc.d
}

allow_services() {
  rm /usr/sbin/policy-rc.d
  [[ ! -e /usr/sbin/policy-rc.d.before-devproxy ]] || mv /usr/sbin/policy-rc.d.before-devproxy /usr/sbin/policy-rc.d
}

enabled_units() {
  find /etc/systemd/system -path '*.wants/*' -type l 2>/dev/null | sort
}

install_packages() (
  echo "Installing $*" >&2
  before=$(enabled_units || true)
  forbid_services
  trap 'allow_services; comm -13 <(echo "$before") <(enabled_units) | xargs -r rm' EXIT
  apt-get install -y -qq --no-install-recommends "$@" >"$work/apt.log" 2>&1 || fail "$(tail -n 20 "$work/apt.log")"
)

# Downloads with the given apt-get arguments, and unpacks into the layer.
unpack() (
  cd "$(mktemp -d -p "$work")"
  apt-get -qq -o APT::Sandbox::User=root download "$@" || exit
  for package in *.deb; do dpkg-deb -x "$package" files; done
  mkdir -p "$layer/usr"
  cp -a --remove-destination files/usr/. "$layer/usr"
  [[ ! -d files/lib ]] || cp -a --remove-destination files/lib "$layer/usr"
)

unpack_resolved() {
  if ! unpack "systemd-resolved=$(systemd_version)" 2>/dev/null; then
    install_packages systemd # The mirror has moved on to a newer version.
    unpack "systemd-resolved=$(systemd_version)"
  fi
  touch "$layer/resolved-$(systemd_version)"
}

# Debian 12 has only Compose v1. Debian 13's plugins run on it, and come from the mirror that the machine already uses.
unpack_plugins() {
  local mirror apt=(
    -o "Dir::Etc::SourceList=$work/trixie.list" -o Dir::Etc::SourceParts=/nonexistent
    -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache"
  )
  # shellcheck disable=SC2016 # apt expands these fields.
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Identifier: Packages' | sed -n 1p)
  [[ $mirror ]] || fail "found no Debian mirror among apt's sources. Install the Compose v2 and buildx plugins yourself."
  mkdir -p "$work/lists/partial" "$work/cache"
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror trixie main" >"$work/trixie.list"
  apt-get -qq -o APT::Sandbox::User=root "${apt[@]}" update
  unpack "${apt[@]}" docker-compose docker-buildx
}

wanted=("${!proof[@]}")
[[ ${TEST_HOST_TOOLS:-} != demo ]] || wanted=("${DEMO[@]}")
missing=()
for package in "${wanted[@]}"; do present "${proof[$package]}" || missing+=("$package"); done
if ((${#missing[@]} == 0)) && has_plugins && has_resolved; then exit 0; fi

((EUID == 0)) || fail "installing packages needs root. Run: sudo $0"
command -v apt-get >/dev/null || fail "needs Debian or Ubuntu. Missing here: ${missing[*]}"
mkdir -p "$cache"
exec 9>"$cache/tools.lock"
flock 9
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

apt-get -qq update || echo "tools.sh: some package lists could not be updated; trying with the rest." >&2
if grep -qx ID=ubuntu /etc/os-release && ! has_plugins; then missing+=(docker-compose-v2 docker-buildx); fi
# Since Debian 13, docker.io no longer holds the client.
if [[ ${missing[*]} == *docker.io* ]] && apt-cache show docker-cli 2>/dev/null | grep . >/dev/null; then missing+=(docker-cli); fi
((${#missing[@]} == 0)) || install_packages "${missing[@]}"
has_resolved || unpack_resolved
has_plugins || unpack_plugins
