// Runs one end-to-end file, and then checks that the host is as it was. scripts/test.sh runs every such file this way:
//   deno test --allow-all tests/support/end_to_end.ts -- FILE
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import * as s from "./mod.ts";

await s.expectHostAsItIs();
await import(pathToFileURL(Deno.args[0]).href);

s.test("no trace is left on the host", async () => {
  // Only what a user would do on leaving. `cleanup` is not run, since it would hide what a clean stop left behind.
  if (existsSync("/var/lib/devproxy/install.json")) await s.devproxy("uninstall", "--purge");
  await s.attempt(["curl", "-m", "60", "-X", "POST", "--unix-socket", "/run/devproxy/devproxy.sock", "devproxy/down"]);
  // A carrier ends a moment after its last stream.
  await s.eventually(s.assertHostIsAsExpected, { timeoutMs: 15_000 });
  assert.doesNotMatch((await s.attempt(["docker", "-H", s.ENGINE, "network", "ls"])).stdout, /devproxy-shared/);
});
