// The compiled form's runtime leaves the limit on open files alone. `deno run` stands in for it, with the limit lowered
// again before the program starts.
import assert from "node:assert/strict";
import * as s from "../support/mod.ts";

const COMPILED = `${await Deno.makeTempDir()}/main.js`;
await Deno.writeTextFile(
  COMPILED,
  `new Deno.Command("prlimit", { args: ["--pid=" + Deno.pid, "--nofile=777:"] }).outputSync();
  await import("${import.meta.resolve("../../main.ts")}");`,
);
const devproxy = [
  Deno.execPath(),
  "run",
  "--no-check",
  "--unstable-net",
  "-A",
  `--config=${Deno.cwd()}/deno.json`,
  COMPILED,
];
const LIMITS = ["prlimit", "--nofile", "--noheadings", "--raw", "--output=SOFT,HARD"];

s.test("Without the launcher, the daemon raises its limit on open files, and a command keeps the user's", async () => {
  await using daemon = await s.startDaemon({ launcher: ["sh", "-c", `exec ${devproxy.join(" ")} daemon`] });
  const [soft, hard] = (await s.run([...LIMITS, `--pid=${daemon.pid}`])).split(" ");
  assert.equal(soft, hard);
  assert.equal(
    await s.run([...devproxy, "run", "--project", "shop", "--", ...LIMITS], { cwd: await Deno.makeTempDir() }),
    `777 ${hard}`,
  );
});
