#!/bin/busybox sh
# shellcheck shell=dash
# The first process of vm.sh's virtual machine. It lays memory over the machine's files, and runs /command in them.
# The kernel's log and this script's errors go to ttyS0, the command's output to ttyS1, and its exit code to ttyS2.
set -eu

if [ $$ != 1 ]; then
  echo "init.sh replaces the root file system, so only vm.sh may run it." >&2
  exit 125
fi

/bin/busybox --install -s /bin
for module in /modules/*; do insmod "$module"; done

mkdir /machine /memory /merged
mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000,noxattr machine /machine
mount -t tmpfs -o mode=755 tmpfs /memory
mkdir -m 755 /memory/upper /memory/work
mount -t overlay -o lowerdir=/machine,upperdir=/memory/upper,workdir=/memory/work overlay /merged

kernel=$(readlink /kernel)
if [ "$(uname -r)" != "$(cat "/merged$kernel/release")" ]; then
  echo "This is Linux $(uname -r), and not the kernel in $kernel." >&2
  exit 125
fi

cd /merged
mount -t proc proc proc
mount -t sysfs sysfs sys
mount -t cgroup2 cgroup2 sys/fs/cgroup
mount -t devtmpfs devtmpfs dev
mount -t tmpfs -o mode=755 tmpfs run
mkdir -p dev/pts dev/shm usr/lib/modules
mount -t devpts -o gid=5,mode=620,ptmxmode=666 devpts dev/pts
ln -s /proc/self/fd dev/fd
ln -s fd/0 dev/stdin
ln -s fd/1 dev/stdout
ln -s fd/2 dev/stderr
# The kernel loads what Docker and nftables ask for from here, as it would on Debian.
rm -rf "usr/lib/modules/$(uname -r)"
ln -s "$kernel/lib/modules/$(uname -r)" usr/lib/modules
cp /command run/command
for port in ttyS1 ttyS2; do stty -F "dev/$port" raw; done

# Through `cat`, the command sees no terminal. Closing a serial port waits until all is sent.
# shellcheck disable=SC2016 # The new shell expands it.
exec switch_root . /bin/bash -c '
  bash /run/command </dev/null 2>&1 | cat >/dev/ttyS1
  echo "${PIPESTATUS[0]}" >/dev/ttyS2
  busybox reboot -f'
