import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { attempt, run } from "./commands.ts";

/** Everything on the host that devproxy may change while it runs. The engine's own links and tables are left out. */
export async function hostSnapshot() {
  const lines = async (...command: string[]) =>
    (await run(command)).split("\n").map((line) => line.trim())
      .filter((line) => line && !/\b(veth|br-|docker0|podman\d|netavark)/.test(line));
  return {
    hosts: await readFile("/etc/hosts", "latin1"),
    hostsFiles: await lines("find", "/etc", "-maxdepth", "1", "-name", "hosts*", "-printf", "%p %m %U %G\n"),
    addresses: await lines("ip", "-brief", "address"),
    routes: await lines("ip", "-4", "route", "show", "table", "all"),
    tables: (await lines("nft", "list", "tables")).filter((line) => !/ (nat|filter|raw)$/.test(line)),
    resolved: await lines("resolvectl", "domain"),
    runtime: await lines("find", "/run", "-maxdepth", "2", "-path", "/run/devproxy*"),
    // Cgroups come and go while `find` reads them, which it counts as a failure.
    cgroups: (await attempt(["find", "/sys/fs/cgroup", "-type", "d", "-name", "devproxy-run-*"])).stdout,
  };
}

let expected;

/**
 * Takes the host as it is now for what the end of the file must find. A file calls this after a change of its own that
 * it does not take back, while no daemon runs.
 */
export async function expectHostAsItIs() {
  expected = await hostSnapshot();
  assert.doesNotMatch(JSON.stringify(expected), /devproxy|proto 87/);
}

export async function assertHostIsAsExpected() {
  assert.deepEqual(await hostSnapshot(), expected);
}
