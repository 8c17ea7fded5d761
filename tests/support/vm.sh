#!/bin/bash
# Usage: sudo tests/support/vm.sh KERNEL COMMAND [ARGUMENT...]
#
# Runs COMMAND as root on another kernel, in QEMU, and exits with its code (125 if the virtual machine failed).
# `scripts/kernel.sh --list` names the kernels. For a test host there: vm.sh debian-12 tests/support/host.sh COMMAND
#
# The virtual machine has one emulated core, no network and no input. It sees the machine's files, and what it writes
# stays in its memory. COMMAND gets this folder and environment, and the kernel's name in TEST_HOST_KERNEL.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

support=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
# The last three spare the emulator much work. `mitigations=off` would also make the eBPF verifier more lenient.
BOOT_OPTIONS='console=ttyS0 quiet panic=-1 nopti nospectre_v2 mds=off'

fail() {
  echo "vm.sh: $*" >&2
  exit 125
}

(($# > 1)) || fail "usage: $0 KERNEL COMMAND [ARGUMENT...]"
((EUID == 0)) || fail "reading all of the machine's files needs root. Run it with sudo."
export TEST_HOST_KERNEL=$1
shift
kernel=$("$support/../../scripts/kernel.sh" "$TEST_HOST_KERNEL") || fail "could not get the kernel."
release=$(<"$kernel/release")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Copies the modules that mounting the machine's files takes, numbered in the order in which they load.
copy_modules() {
  local module number=10
  modprobe --config /dev/null --dirname "$kernel" --set-version "$release" --show-depends --all \
    virtio_pci 9pnet_virtio 9p overlay | awk '$1 == "insmod" && !seen[$2]++ { print $2 }' | while read -r module; do
    xz --decompress --stdout --force "$module" >"$1/$number.ko"
    number=$((number + 1))
  done
}

make_initrd() (
  mkdir -p "$work/initrd/"{bin,modules}
  cd "$work/initrd"
  cp /bin/busybox bin
  cp "$support/vm/init.sh" init
  copy_modules modules
  ln -s "$kernel" kernel
  printf '%s\n' "$(export -p)" "cd ${OLDPWD@Q} && exec ${*@Q}" >./command
  find . | busybox cpio -o -H newc 2>/dev/null
)

make_initrd "$@" >"$work/initrd.cpio"
# With -icount, the clock advances by a nanosecond for each instruction. However slow or busy the machine is, programs
# see a steady processor, so devproxy's own time limits hold. The three serial ports are described in vm/init.sh.
setpriv --pdeathsig KILL qemu-system-x86_64 -nodefaults -no-user-config -no-reboot -display none -nic none \
  -accel tcg -icount shift=0 -cpu Nehalem -m 4G \
  -kernel "$kernel/vmlinuz" -initrd "$work/initrd.cpio" -append "$BOOT_OPTIONS" \
  -virtfs local,path=/,mount_tag=machine,readonly=on,security_model=none,multidevs=remap \
  -serial "file:$work/console" -serial stdio -serial "file:$work/code" </dev/null || fail "QEMU failed."
[[ -s $work/code ]] || fail "the virtual machine ended before the command did:"$'\n'"$(tail -n 40 "$work/console")"
exit "$(<"$work/code")"
