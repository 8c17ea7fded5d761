// What a run of `scripts/test.sh --kernel` must not get wrong, since every test could pass all the same.
import assert from "node:assert/strict";

/** Fails on another kernel than the one asked for, and if a daemon that was to use nftables went over to userland. */
export function requireKernelUnderTest(daemonLog: string) {
  if (!Deno.env.has("TEST_HOST_LINUX")) return;
  assert.equal(Deno.osRelease(), Deno.env.get("TEST_HOST_LINUX"));
  if (Deno.env.get("DEVPROXY_FORWARD") !== "kernel") return;
  assert.match(daemonLog, /Forwarding in the kernel/);
  assert.doesNotMatch(daemonLog, /Cannot update the nftables table/);
}
