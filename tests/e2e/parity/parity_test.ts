// Runs everyday.sh on plain Docker and again with devproxy installed. All must come out the same, but for this list.
import assert from "node:assert/strict";
import * as s from "../../support/mod.ts";
import { BUILT } from "../install/support.ts";

/** What a step gives with devproxy, where that differs. The README's limits name each. */
const DIFFERENCES = {
  // Docker publishes on the project's address, and says so.
  "compose port": /^0 127\.\d+\.\d+\.1:5432$/,
  "docker ps, ports": /^0 127\.\d+\.\d+\.1:3000->80\/tcp$/,
  "inspect, labels": /compose\.version devproxy\.bindings devproxy\.lease$/,
  // Of the loopback addresses, a port is served on 127.0.0.1 and ::1, always both, and on its project's.
  "a port at 127.0.0.2": /^1 $/,
  "a loopback port at ::1": /^0 shop hi$/,
  // Unless `lan: true` is set.
  "another machine": /^1 $/,
  // buildx names the engine's own builder after the context.
  "the context's name": /^0 devproxy$/,
  "buildx build --builder default": /^1 $/,
};

/** The steps that are meant to fail on plain Docker. Any other that failed both times would prove nothing. */
const FAILURES = [
  "compose exec",
  "compose run",
  "a loopback port at ::1",
  "a loopback port at the machine's address",
  "a server on the host takes a published port",
  "shop-app-1 to a loopback port",
  "box to a loopback port",
  "exec",
  "exec in no container",
  "run -p on a published port",
  "a stopped service",
  "a port after down",
];

async function everyday() {
  const script = await Deno.readTextFile(new URL("everyday.sh", import.meta.url));
  const { stdout, stderr } = await s.attempt(["bash", "-c", script], { user: "dev", cwd: "/", timeoutMs: 300_000 });
  return { steps: Object.fromEntries(stdout.trimEnd().split("\n").map((line) => line.split("\t"))), stderr };
}

/** Another machine, which sees this one as 198.51.100.1. */
function joinLan() {
  return s.run([
    "sh",
    "-ec",
    `ip netns add lan
    ip link add lan0 type veth peer eth0 netns lan
    ip address add 198.51.100.1/24 dev lan0 && ip link set lan0 up
    ip -n lan address add 198.51.100.2/24 dev eth0 && ip -n lan link set eth0 up`,
  ]);
}

s.test("everyday use of Docker gives the same results with devproxy as without", async () => {
  await s.loadImages("busybox", "whoami");
  await joinLan();
  await s.expectHostAsItIs();
  const plain = await everyday();
  const names = Object.keys(plain.steps);
  assert.deepEqual(names.filter((name) => !plain.steps[name].startsWith("0 ")), FAILURES, plain.stderr);

  await s.run(["sudo", BUILT, "install"], { user: "dev" });
  const installed = await everyday();
  const expected = { ...plain.steps };
  for (const [name, pattern] of Object.entries(DIFFERENCES)) {
    assert.match(installed.steps[name], pattern, `${name}: ${installed.steps[name]}`);
    assert.notEqual(installed.steps[name], plain.steps[name], `"${name}" no longer differs.`);
    expected[name] = installed.steps[name];
  }
  if (JSON.stringify(installed.steps) !== JSON.stringify(expected)) {
    console.error(installed.stderr, await Deno.readTextFile("/var/log/devproxy.log"));
  }
  assert.deepEqual(installed.steps, expected);
});
