// The test host plays WSL. Two more network namespaces play Windows and a machine on the LAN. WSL's own programs and
// Windows' settings are stand-ins; the daemon, its relays and the traffic are real.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import {
  attempt,
  devproxy,
  eventually,
  expectHostAsItIs,
  reaches,
  requireTestHost,
  resolve,
  run,
  startDaemon,
  startProject,
  status,
  test,
  who,
  whoami,
  whoUdp,
} from "../support/mod.ts";
import { mirrorLocalhost } from "../support/mirrored_wsl.ts";
import { windowsMachine } from "../support/windows/machine.ts";
import { powerShellTests } from "../support/windows/powershell.ts";
import { hostsBlockOf, projectsOf } from "../unit/windows/printed.ts";

const WSL = "192.0.2.2";
const SYSTEM32 = "/srv/c/Windows/System32";

requireTestHost();
await run(["ip", "-batch", "-"], {
  stdin: `netns add windows
    netns add lan
    link set eth0-peer netns windows
    link add eth1 type veth peer name eth1-peer netns lan
    address add 198.51.100.2/24 dev eth1
    link set eth1 up\n`,
});
await run(["ip", "-n", "windows", "-batch", "-"], {
  stdin: "address add 192.0.2.1/24 dev eth0-peer\nlink set eth0-peer up\n",
});
await run(["ip", "-n", "lan", "-batch", "-"], {
  stdin: "address add 198.51.100.1/24 dev eth1-peer\nlink set eth1-peer up\nroute add 192.0.2.0/24 via 198.51.100.2\n",
});
await Deno.mkdir(`${SYSTEM32}/drivers/etc`, { recursive: true });

const standIn = (name, body) => Deno.writeTextFile(`/usr/local/bin/${name}`, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
const networking = (mode) => standIn("wslinfo", `echo ${mode}`);
await standIn("wslpath", String.raw`[ "$1" = -w ] && printf %s '\\wsl.localhost\Debian\' || echo ${SYSTEM32}`);

/** Who answers a connection from another namespace. Empty if nobody does. */
async function from(namespace, address, port) {
  const command = ["ip", "netns", "exec", namespace, "socat", "-t5", "-", `TCP:${address}:${port},connect-timeout=2`];
  return (await attempt(command, { stdin: "?\n" })).stdout.replace(" ?\n", "");
}

/** The relay that the printed script leads a name and a port to. */
async function relayOf(name, port) {
  const { rules } = projectsOf(await devproxy("windows-setup")).find(({ names }) => names.includes(name));
  return rules.find((rule) => rule.port === port).relayPort;
}

/** The findings, by the name of their check. */
async function doctor() {
  const { checks } = JSON.parse((await attempt(["devproxy", "doctor", "--json"])).stdout);
  return Object.fromEntries(checks.map((finding) => [finding.check, finding]));
}

async function answerAs(name, hostname, port) {
  const server = createServer((socket) => socket.on("error", () => {}).resume().end(name));
  await once(server.listen(port, hostname), "listening");
  return server;
}

const db = whoami({ tcp: 5432 }, { ports: ["5432:5432"] });
const web = whoami({ http: 3000 }, { expose: [3000] });
const testInPowerShell = powerShellTests();
let daemon, acme, widgets, relays;

async function restartDaemon(options) {
  await daemon?.stop();
  daemon = await startDaemon(options);
}

test("windows-cleanup needs no daemon, and windows-setup says what it lacks", async () => {
  assert.match(await run(["devproxy", "windows-cleanup"], { user: "guest" }), /^# Removes what/);
  assert.match((await attempt(["devproxy", "windows-setup"])).stderr, /not running/);

  await Deno.mkdir("/run/WSL");
  await networking("nat");
  await restartDaemon({ config: "windows: false" });
  const { code, stdout, stderr } = await attempt(["devproxy", "windows-setup"]);
  assert.deepEqual([code, stdout], [1, ""]);
  assert.match(stderr, /windows: true/);
});

test("under NAT, each name in the script leads from Windows to its own project", async () => {
  await restartDaemon();
  acme = await startProject("acme", { services: { db, web } });
  widgets = await startProject("widgets", { services: { db, audit: whoami({ tcp: 5432 }, { expose: [5432] }) } });
  await reaches("widgets.test", 5432, "widgets");
  assert.equal((await status()).windows.relayAddress, WSL);

  relays = { acme: await relayOf("db.acme.localhost", 5432), widgets: await relayOf("widgets.localhost", 5432) };
  for (const [name, port] of Object.entries(relays)) {
    await eventually(async () => assert.equal(await from("windows", WSL, port), name));
  }
  const url = `http://${WSL}:${await relayOf("web.acme.test", 80)}`;
  assert.equal(
    await run(["ip", "netns", "exec", "windows", "curl", "-sSm10", "-H", "Host: web.acme.test", url]),
    "acme",
  );

  const { stdout, stderr } = await attempt(["devproxy", "windows-setup"], { user: "dev" });
  assert.deepEqual(projectsOf(stdout).map(({ address }) => address), ["10.42.87.188", "10.42.235.49"]);
  assert.deepEqual(projectsOf(stdout)[1].names, ["widgets.localhost", "widgets.test"]);
  assert.match(stderr, /Left out.*audit\.widgets\.localhost/);
  assert.match(stdout, /\$Distribution = 'Debian'/);
});

testInPowerShell("the printed scripts run, and doctor reads what they leave", async (powerShell) => {
  const windows = windowsMachine(powerShell, "/srv/c/Windows");
  const before = windows.snapshot();
  windows.serve(await devproxy("windows-setup"), await status());
  windows.wsl.prints["devproxy windows-cleanup"] = await devproxy("windows-cleanup");
  await windows.run("windows-setup");
  for (const name of ["acme", "widgets"]) {
    assert.equal(await from("windows", ...windows.route(`${name}.test`, 5432).split(":")), name);
  }
  assert.match((await doctor())["windows-setup"].message, /is up to date/);
  await windows.run("windows-cleanup");
  assert.deepEqual(windows.snapshot(), before);
});

test("the LAN reaches no relay, even with a route to WSL's address", async () => {
  const control = await answerAs("routed", WSL, 19999);
  assert.equal(await from("lan", WSL, 19999), "routed");
  control.close();
  for (const address of [WSL, "198.51.100.2"]) assert.equal(await from("lan", address, relays.acme), "");
});

test("restarts of containers and of the daemon never need a new script, and never cross projects", async () => {
  const script = await devproxy("windows-setup");
  await Deno.writeTextFile(`${SYSTEM32}/drivers/etc/hosts`, hostsBlockOf(script, WSL));

  await acme.compose("down", "--timeout", "0");
  assert.equal(await from("windows", WSL, relays.acme), "");
  assert.equal((await doctor())["windows-setup"].result, "ok");
  await daemon.stop("SIGKILL");

  // On the userland path, a wildcard listener answers at every loopback address. A relay must not lead to it.
  const stranger = await answerAs("stranger", "0.0.0.0", 3000);
  await restartDaemon({ args: ["--forward", "user"] });
  assert.equal(await from("windows", WSL, 3000), "stranger");
  assert.equal(await from("windows", WSL, await relayOf("acme.test", 3000)), "");
  stranger.close();

  await acme.up();
  await eventually(async () => assert.equal(await from("windows", WSL, relays.acme), "acme"));
  assert.equal(await from("windows", WSL, relays.widgets), "widgets");
  assert.equal(await devproxy("windows-setup"), script);
});

test("relays follow WSL's address, and doctor says that the script is out of date", async () => {
  await run(["ip", "-batch", "-"], { stdin: `address del ${WSL}/24 dev eth0\naddress add 192.0.2.3/24 dev eth0\n` });
  await eventually(async () => assert.equal(await from("windows", "192.0.2.3", relays.acme), "acme"));
  const listening = "  TCP    10.42.87.188:5432    0.0.0.0:0    LISTENING";
  await Deno.writeTextFile(`${SYSTEM32}/netstat.exe`, `#!/bin/sh\necho '${listening}'\n`, { mode: 0o755 });
  const findings = await doctor();
  assert.equal(findings["windows-relays"].result, "ok");
  assert.match(findings["windows-rules"].message, /does not listen on 10\.42\.87\.188:80,/);
  assert.match(findings["wsl-systemd"].fix, /systemd=true/);
  const { result, message, fix } = findings["windows-setup"];
  assert.equal(result, "failure");
  assert.match(message, /lead to 192\.0\.2\.2, but WSL is now at 192\.0\.2\.3/);
  assert.match(fix, /wsl -d Debian devproxy windows-setup/);
});

test("where eth0 is on the LAN, as under mirrored networking, the same relays listen on 127.0.0.1 only", async () => {
  for (const mode of ["mirrored", "bridged"]) {
    await networking(mode);
    await restartDaemon();
    await reaches("127.0.0.1", relays.acme, "acme");
    assert.equal(await who("127.0.0.1", relays.widgets), "widgets");
    assert.equal(await from("windows", "192.0.2.3", relays.acme), "");
  }
});

test("where 127.0.0.1 is routed through Windows, the kernel forwards, also to services on the host's network", async () => {
  await using _routing = await mirrorLocalhost();
  await networking("mirrored");
  await restartDaemon({ args: ["--forward", "kernel"] });
  assert.doesNotMatch(daemon.log(), /Cannot forward/);
  const api = whoami({ tcp: 7000, udp: 7000 }, { network_mode: "host", expose: ["7000", "7000/udp"] });
  await using _native = await startProject("native", { services: { api, db } });
  const answers = async () => {
    for (const name of ["native.test", "api.native.test"]) await reaches(name, 7000, "native");
    assert.equal(await whoUdp(await resolve("api.native.test"), 7000), "native");
    await reaches("native.test", 5432, "native");
    await reaches("127.0.0.1", 5432, "acme");
    await reaches("127.0.0.1", relays.acme, "acme");
    await assert.rejects(who("acme.test", 7000), Deno.errors.ConnectionRefused);
  };
  await answers();

  const [nft] = (await run(["ps", "-o", "pid=,comm=", "--ppid", `${daemon.pid}`])).match(/\d+(?= nft)/);
  Deno.kill(Number(nft), "SIGKILL");
  await eventually(answers);
});

test("when WSL copies Windows' names into /etc/hosts, a project's name has its loopback address alone", async () => {
  // glibc ranks an address last if no route leads to it, which would hide the fault.
  await run(["ip", "route", "add", "default", "via", "192.0.2.1"]);
  const generated = "# This file was automatically generated by WSL.\n127.0.0.1\tlocalhost\n10.42.0.7\tnas.example\n" +
    "10.42.87.188\tacme.test\n10.42.87.188\tgone.acme.test\n";
  await Deno.writeTextFile("/etc/hosts", generated);
  await eventually(() => assert.match(Deno.readTextFileSync("/etc/hosts"), /^127\.87\.188\.1\s+acme\.test\b/m));
  const found = await run(["getent", "ahosts", "acme.test"]);
  assert.deepEqual(new Set(found.match(/^\S+/gm)), new Set(["127.87.188.1"]));
  await run(["ip", "route", "delete", "default"]);

  const { message, fix } = (await doctor())["wsl-hosts"];
  assert.match(message, /addresses for gone\.acme\.test into/);
  await run(["sh", "-c", fix.split("then: ")[1]]);
  await daemon.stop();
  assert.equal(await Deno.readTextFile("/etc/hosts"), generated.replace(/.*gone.*\n/, ""));
});

test("a WSL without wslinfo counts as NAT, unless its address was leased from a LAN", async () => {
  await Deno.remove("/usr/local/bin/wslinfo");
  await restartDaemon();
  assert.equal((await status()).windows.relayAddress, "192.0.2.3");
  const lease =
    "address del 192.0.2.3/24 dev eth0\naddress add 192.0.2.4/24 dev eth0 valid_lft 3600 preferred_lft 3600\n";
  await daemon.stop();
  await run(["ip", "-batch", "-"], { stdin: lease });
  await expectHostAsItIs();
  await restartDaemon();
  assert.equal((await status()).windows.relayAddress, "127.0.0.1");
});

test("a forgotten project's relay closes, and lost leases give the others the same ones", async () => {
  await widgets.compose("down", "--timeout", "0");
  await eventually(() => devproxy("forget", "widgets"));
  await eventually(() => assert.rejects(Deno.connect({ hostname: "127.0.0.1", port: relays.widgets })));
  await daemon.stop();
  await Deno.remove("/var/lib/devproxy/leases.json");
  await restartDaemon();
  await reaches("127.0.0.1", relays.acme, "acme");
  await daemon.stop();
  assert.doesNotMatch(await run(["ss", "-Hltn"]), new RegExp(`:${relays.acme} `));
});
