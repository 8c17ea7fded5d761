# shellcheck shell=bash
# Sets up the engine that $TEST_HOST_ENGINE names, and writes `test-engine`, which runs it in the foreground.
# Each one answers at /var/run/docker.sock, if only through a link, so that tests need not know which it is.

set_up_engine() {
  case $TEST_HOST_ENGINE in
    docker-containerd) set_up_docker_with_containerd_store ;;
    docker-rootless) set_up_rootless_docker ;;
    podman-rootless) set_up_rootless_podman ;;
    podman-*) set_up_podman ;;
    *) set_up_docker ;;
  esac
}

# engine_command COMMAND...
engine_command() {
  printf '#!/bin/bash\nexec %s\n' "${*@Q}" >/opt/test-host/bin/test-engine
  chmod +x /opt/test-host/bin/test-engine
}

# docker_settings FOLDER
docker_settings() {
  mkdir -p "$1"
  cat >"$1/daemon.json" <<'END'
{
  "default-address-pools": [{ "base": "172.18.0.0/16", "size": 24 }],
  "bip": "172.17.0.1/16",
  "exec-opts": ["native.cgroupdriver=cgroupfs"],
  "storage-driver": "overlay2",
  "shutdown-timeout": 2
}
END
}

set_up_docker() {
  docker_settings /etc/docker
  engine_command dockerd
}

# Docker 29's default. Unlike the older store, it forgets an image that has lost its tag, even while a container runs it.
set_up_docker_with_containerd_store() {
  set_up_docker
  sed -i 's/"storage-driver": .*/"features": { "containerd-snapshotter": true },/' /etc/docker/daemon.json
}

podman_settings() {
  # Each `info` would search dpkg's lists for the packages of Podman's helpers, which takes seconds.
  rm -f /usr/bin/dpkg /usr/bin/dpkg-query
  rm -rf /etc/containers
  mkdir /etc/containers
  echo '{ "default": [{ "type": "insecureAcceptAnything" }] }' >/etc/containers/policy.json
  # Podman asks for more open files and processes than a test host may have.
  cat >/etc/containers/containers.conf <<'END'
[containers]
default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]
log_driver = "k8s-file"

[engine]
cgroup_manager = "cgroupfs"
events_logger = "file"
runtime = "runc"

[network]
network_backend = "netavark"
END
}

set_up_podman() {
  podman_settings
  mount -t tmpfs -o mode=710,X-mount.mkdir tmpfs /var/lib/containers
  printf '[storage]\ndriver = "overlay"\ngraphroot = "%s"\nrunroot = "%s"\n' \
    /var/lib/containers/storage /run/containers/storage >/etc/containers/storage.conf
  mkdir /run/podman
  ln -s podman/podman.sock /run/docker.sock
  engine_command podman system service --time 0 unix:///run/podman/podman.sock
}

# Gives `dev` what a login would, and what a rootless engine needs. Sets `runtime` and `as_dev`.
prepare_rootless_user() {
  runtime=/run/user/$(id -u dev)
  as_dev=(setpriv --reuid dev --regid dev --init-groups env HOME=/home/dev USER=dev "XDG_RUNTIME_DIR=$runtime")
  install -d -m 755 /run/user
  install -d -m 700 -o dev -g dev "$runtime" /home/dev/{.config,.local,.local/share}
  # The engine's storage is an overlay itself, and cannot sit on another.
  mount -t tmpfs -o "mode=700,uid=$(id -u dev),gid=$(id -g dev)" tmpfs /home/dev/.local/share
  echo dev:100000:65536 | tee /etc/subuid >/etc/subgid
  # The kernel lets a user namespace mount proc only if one is mounted with nothing over it, and /proc/sys is covered.
  install -d -m 700 /run/test-host/private
  mount -t proc -o X-mount.mkdir proc /run/test-host/private/proc
  # This is the test host's own copy of the node, in the mode that udev gives it.
  chmod 666 /dev/net/tun
}

set_up_rootless_docker() {
  local runtime as_dev
  prepare_rootless_user
  docker_settings /home/dev/.config/docker
  sed -i /cgroupdriver/d /home/dev/.config/docker/daemon.json
  ln -s "$runtime/docker.sock" /run/docker.sock
  engine_command "${as_dev[@]}" /usr/share/docker.io/contrib/dockerd-rootless.sh
}

set_up_rootless_podman() {
  local runtime as_dev
  prepare_rootless_user
  podman_settings
  install -d -m 700 -o dev -g dev "$runtime/podman"
  ln -s "$runtime/podman/podman.sock" /run/docker.sock
  engine_command "${as_dev[@]}" podman system service --time 0 "unix://$runtime/podman/podman.sock"
}
