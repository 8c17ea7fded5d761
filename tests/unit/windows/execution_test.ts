// Runs the scripts, as the manual says to, in PowerShell 7 against the stand-ins in tests/support/windows.
import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { checkSetup } from "../../../src/doctor/wsl.ts";
import { parseInstalled } from "../../../src/windows/installed.ts";
import { mirrorProjects } from "../../../src/windows/mirror.ts";
import { setupScript } from "../../../src/windows/scripts.ts";
import { adapter, address, HOSTS, LOOPBACK_INDEX, windowsMachine } from "../../support/windows/machine.ts";
import { powerShellTests } from "../../support/windows/powershell.ts";
import { member, planFor } from "../plan/world.ts";
import { BROKEN_UTF16, HOSTS_FILES } from "./hosts_files.ts";
import { hostsBlockOf } from "./printed.ts";
import { acme, project, statusOf, twoProjects, widgets } from "./samples.ts";

const SETUP = "windows-setup";
const CLEANUP = "windows-cleanup";
const ACME = "10.42.87.188";
const onlyWidgets = statusOf([widgets], [["widgets", 5432, 22001]]);
const scriptFor = (status) => setupScript(mirrorProjects(status), "Debian");

const testInPowerShell = powerShellTests();

/** Each test gets a fresh machine, whose WSL runs acme and widgets. */
function test(name, body) {
  testInPowerShell(name, async (powerShell) => {
    using windows = windowsMachine(powerShell);
    const serve = (status) => windows.serve(scriptFor(status), status);
    serve(twoProjects);
    await body(windows, serve);
  });
}

/** Runs a script that must stop before it has changed anything. */
async function refuses(windows, name, cause) {
  const before = windows.snapshot();
  assert.match((await windows.attempt(name)).stopped, cause);
  assert.deepEqual(windows.snapshot(), before);
}

/** A fault for each call of a run. Only a cache that cannot be flushed is no reason to stop. */
const faultsOf = ({ calls }) =>
  calls.map((call, index) => ({
    call,
    after: calls.slice(0, index).filter((earlier) => earlier === call).length,
    cause: `Fault ${index} happened.`,
  })).filter(({ call }) => !/^(wsl devproxy windows-|Clear-DnsClientCache)/.test(call));

test("set-up leads each name to its relay, a second run changes nothing, and clean-up leaves no trace", async (windows) => {
  const before = windows.snapshot();
  const { printed } = await windows.run(SETUP);
  assert.match(printed, /acme\.localhost +10\.42\.87\.188 +80 5432\n.*\nWindows reaches .* at 172\.20\.0\.2\./);
  assert.equal(windows.route("db.acme.test", 5432), "172.20.0.2:21001");
  assert.equal(windows.route("acme.localhost", 80), "172.20.0.2:21002");
  assert.equal(windows.route("widgets.test", 5432), "172.20.0.2:22001");
  assert.equal(windows.hosts(), HOSTS + hostsBlockOf(scriptFor(twoProjects), "172.20.0.2"));
  assert.deepEqual(windows.state.PersistentStore.map((it) => [it.InterfaceIndex, it.PrefixLength]), [[12, 32], [
    12,
    32,
  ]]);

  const once = windows.snapshot();
  await windows.run(SETUP);
  assert.deepEqual(windows.snapshot(), once);
  for (const _ of ["once", "again"]) {
    await windows.run(CLEANUP);
    assert.deepEqual(windows.snapshot(), before);
  }
});

test("a saved script follows WSL to its new address", async (windows) => {
  await windows.run(SETUP);
  const moved = { ...twoProjects, windows: { ...twoProjects.windows, relayAddress: "172.31.9.9" } };
  windows.serve(scriptFor(twoProjects), moved);
  await windows.run(SETUP);
  assert.equal(windows.route("acme.test", 5432), "172.31.9.9:21001");
  assert(!JSON.stringify(windows.state).includes("172.20.0.2"));
  assert.equal(checkSetup(parseInstalled(windows.hosts()), moved, "").result, "ok");
});

test("a forgotten project loses its names, rules and address, down to the last one", async (windows, serve) => {
  await windows.run(SETUP);
  serve(onlyWidgets);
  await windows.run(SETUP);
  assert(!(JSON.stringify(windows.state) + windows.hosts()).includes(ACME));
  assert.equal(windows.route("widgets.test", 5432), "172.20.0.2:22001");
  serve(statusOf([], []));
  assert.match((await windows.run(SETUP)).printed, /no projects/);
  assert.deepEqual([windows.hosts(), windows.state.PersistentStore, windows.state.rules.length], [HOSTS, [], 1]);
});

test("a saved script leaves out a project whose relay has passed to another", async (windows) => {
  const now = statusOf([acme, widgets], [["acme", 5432, 21005], ["acme", 80, 21002], ["widgets", 5432, 22001]]);
  windows.serve(scriptFor(twoProjects), now);
  const { stopped, warnings } = await windows.attempt(SETUP);
  assert.match(stopped, /only partly/);
  assert.match(warnings.join(), /acme\.localhost has changed/);
  assert.deepEqual([windows.hosts().includes("acme"), windows.route("widgets.test", 5432)], [
    false,
    "172.20.0.2:22001",
  ]);
});

test("a project may have more names than fit on a line, or no port at all", async (windows, serve) => {
  const services = Object.fromEntries(Array.from({ length: 12 }, (_, n) => [`s${n}`, { tcp: [1000 + n] }]));
  serve(statusOf([project("p", "127.10.1.1", {}, services)], []));
  await windows.run(SETUP);
  assert.equal(parseInstalled(windows.hosts()).addresses.size, 26);
});

test(
  "any failed call stops set-up with its cause, and either script can go on",
  async (windows, serve) => {
    const before = windows.snapshot();
    // From nothing, and from an earlier run whose project has since been forgotten.
    for (const earlier of [undefined, statusOf([acme], [["acme", 5432, 22001]])]) {
      windows.restore(before);
      if (earlier) {
        serve(earlier);
        await windows.run(SETUP);
      }
      serve(onlyWidgets);
      const start = windows.snapshot();
      const faults = faultsOf(await windows.run(SETUP));
      const done = windows.snapshot();
      assert(faults.length > 20);
      let lastBroken;
      for (const fault of faults) {
        const context = JSON.stringify(fault);
        windows.restore(start);
        const { stopped, printed } = await windows.attempt(SETUP, fault);
        assert(stopped?.includes(fault.cause) && stopped.includes("Fix: "), `${context}: ${stopped}`);
        assert.doesNotMatch(printed, /Windows reaches/, context);
        for (const name of parseInstalled(windows.hosts())?.addresses.keys() ?? []) {
          assert(windows.route(name, 5432), `${context}: ${name} leads nowhere`);
        }
        const broken = windows.snapshot();
        if (isDeepStrictEqual(broken, lastBroken)) continue;
        lastBroken = broken;
        await windows.run(SETUP);
        assert.deepEqual(windows.snapshot(), done, context);
        windows.restore(broken);
        await windows.run(CLEANUP);
        assert.deepEqual(windows.snapshot(), before, context);
      }
    }
  },
);

test("whichever call of clean-up fails, it stops with the cause, and another run finishes", async (windows) => {
  const before = windows.snapshot();
  await windows.run(SETUP);
  const start = windows.snapshot();
  const faults = faultsOf(await windows.run(CLEANUP));
  assert(faults.length > 15);
  for (const fault of faults) {
    windows.restore(start);
    const { stopped, printed } = await windows.attempt(CLEANUP, fault);
    assert(stopped?.includes(fault.cause) && printed === "", `${JSON.stringify(fault)}: ${stopped}`);
    await windows.run(CLEANUP);
    assert.deepEqual(windows.snapshot(), before, JSON.stringify(fault));
  }
});

test("an address that was half removed can be added again", async (windows, serve) => {
  await windows.run(SETUP);
  const done = windows.snapshot();
  serve(onlyWidgets);
  assert((await windows.attempt(SETUP, { call: "Remove-NetIPAddress", after: 1, cause: "Denied." })).stopped);
  serve(twoProjects);
  await windows.run(SETUP);
  assert.deepEqual([windows.snapshot().files, windows.state.rules], [done.files, done.rules]);
});

test("a DNS cache that cannot be flushed is a warning", async (windows) => {
  const { stopped, warnings } = await windows.attempt(SETUP, { call: "Clear-DnsClientCache", cause: "No service." });
  assert.equal(stopped, null);
  assert.match(warnings.join(), /No service\./);
});

test("without rights, an adapter or IP Helper, nothing changes and the fix is named", async (windows) => {
  windows.state.elevated = false;
  for (const name of [SETUP, CLEANUP]) await refuses(windows, name, /Run as administrator/);
  windows.state.elevated = true;
  windows.state.ipHelper = "Disabled";
  await refuses(windows, SETUP, /Cannot start service iphlpsvc.*Set-Service iphlpsvc/s);
  windows.state.adapters[1].Status = "Disabled";
  await refuses(windows, SETUP, /disabled.*-InterfaceIndex 12 \| Enable-NetAdapter/s);
  windows.state.adapters[1] = adapter(13, "Npcap", { InterfaceDescription: "Npcap Loopback Adapter" });
  await refuses(windows, SETUP, /is missing.*hdwwiz/s);
});

test("after an update has removed the adapter, clean-up works, and so does set-up on a new one", async (windows) => {
  const before = windows.snapshot();
  await windows.run(SETUP);
  Object.assign(windows.state, {
    adapters: [before.adapters[0]],
    ActiveStore: before.ActiveStore,
    PersistentStore: [],
  });
  const without = windows.snapshot();
  await windows.run(CLEANUP);
  assert.deepEqual(windows.snapshot(), { ...before, adapters: without.adapters });

  windows.restore(without);
  windows.state.adapters.push(adapter(14, "Ethernet 3"));
  await windows.run(SETUP);
  assert.equal(windows.route("acme.test", 5432), "172.20.0.2:21001");
});

test("clean-up asks for a disabled adapter to be enabled, and then finishes", async (windows) => {
  const before = windows.snapshot();
  await windows.run(SETUP);
  windows.state.adapters[1].Status = "Disabled";
  assert.match((await windows.attempt(CLEANUP)).stopped, /Enable-NetAdapter/);
  assert.deepEqual([windows.hosts(), windows.state.rules], [HOSTS, before.rules]);
  windows.state.adapters[1].Status = "Up";
  await windows.run(CLEANUP);
  assert.deepEqual(windows.snapshot(), before);
});

test("the user's own addresses stay, and keep DHCP off only if they are IPv4", async (windows) => {
  for (const [own, dhcp] of [["fd00::5", "Enabled"], ["10.42.0.5", "Disabled"]]) {
    await windows.run(SETUP);
    windows.state.ActiveStore.push(address(own, LOOPBACK_INDEX));
    await windows.run(CLEANUP);
    assert.deepEqual([windows.state.ActiveStore.at(-1).IPAddress, windows.state.adapters[1].Dhcp], [own, dhcp]);
  }
});

test("a project whose address the user has is left out, and the address is never removed", async (windows) => {
  windows.state.ActiveStore.push(address(ACME, LOOPBACK_INDEX));
  assert.match((await windows.attempt(SETUP)).warnings.join(), /needs 10\.42\.87\.188.*Ethernet 2/);
  assert(!windows.hosts().includes("acme"));
  await windows.run(CLEANUP);
  assert.equal(windows.state.ActiveStore.at(-1).IPAddress, ACME);
});

test("an address that Windows finds to be a duplicate gets no names", async (windows) => {
  windows.state.addressesOnLink = [ACME];
  assert.match((await windows.attempt(SETUP)).stopped, /10\.42\.87\.188 is Duplicate/);
  assert.equal(windows.hosts(), HOSTS);
});

test("no name leads to a Windows program that holds a project's port", async (windows) => {
  const program = (LocalPort, ProcessName) => ({
    LocalAddress: "::",
    LocalPort,
    OwningProcess: LocalPort,
    ProcessName,
  });
  windows.state.programs.push(program(80, "httpd"));
  assert.match((await windows.attempt(SETUP)).warnings.join(), /httpd \(pid 80\) holds port 80/);
  windows.state.programs.push(program(5432, "postgres"));
  assert.match((await windows.attempt(SETUP)).warnings.join(), /postgres \(pid 5432\).*names were left out/);
  assert.equal(windows.hosts(), HOSTS);
});

test("a rule that cannot listen, a name that leads elsewhere and an unreachable WSL are each reported", async (windows) => {
  windows.state.reservedPorts = [80];
  windows.wsl.reachable = [];
  Deno.writeTextFileSync(windows.hostsPath, "127.0.0.1 widgets.test\r\n");
  const { stopped, warnings } = await windows.attempt(SETUP);
  assert.match(stopped, /only partly/);
  assert.match(
    warnings.join("\n"),
    /:80 does not listen.*\nwidgets\.test resolves to 127\.0\.0\.1.*\n.*cannot reach WSL/,
  );
});

test("set-up waits for a daemon that is starting, and says why one does not answer", async (windows) => {
  windows.wsl.daemonStartsAtMs = 60_000;
  await refuses(windows, SETUP, /The daemon is not running\..*devproxy install/s);
  Object.assign(windows.wsl, { daemonStartsAtMs: 0, distribution: "Ubuntu" });
  await refuses(windows, SETUP, /There is no distribution with the supplied name\./);
  windows.wsl.distribution = "Debian";
  windows.serve(scriptFor(twoProjects), { projects: [] });
  await refuses(windows, SETUP, /keeps no relays/);
  windows.serve(scriptFor(twoProjects), twoProjects);
  Object.assign(windows.wsl, { daemonStartsAtMs: 5_000, stderr: "wsl: A localhost proxy configuration was detected." });
  await windows.run(SETUP);
});

test("the daemon's status is read as UTF-8 on a console with a double-byte code page", async (windows, serve) => {
  windows.state.codePage = 932;
  serve({ ...twoProjects, warnings: [{ message: '/home/あ"', fix: "/home/あ" }] });
  await windows.run(SETUP);
});

for (const [kind, bytes] of Object.entries(HOSTS_FILES)) {
  test(`a hosts file comes back byte for byte: ${kind}`, async (windows) => {
    if (bytes) Deno.writeFileSync(windows.hostsPath, bytes);
    else Deno.removeSync(windows.hostsPath);
    const before = windows.snapshot();
    for (const _ of ["once", "again"]) await windows.run(SETUP);
    assert.notDeepEqual(windows.snapshot().files, before.files);
    await windows.run(CLEANUP);
    assert.deepEqual(windows.snapshot(), before);
  });
}

test("every kind of name that a plan gives is written once, and comes out again", async (windows, serve) => {
  const { projects } = planFor([
    member("my_app", "My_DB.v2", { ports: [5432] }),
    member("a".repeat(70), "-", { ports: [5432] }),
    member("it's #1\r\n\u2019", "web", { ports: [5432] }),
  ]);
  const withUrls = (place) => ({ ...place, urls: [] });
  const described = projects.map((it) => ({ ...withUrls(it), services: it.services.map(withUrls) }));
  serve(statusOf(described, projects.map(({ name }, index) => [name, 5432, 21001 + index])));
  const before = windows.snapshot();
  await windows.run(SETUP);
  const once = Deno.readTextFileSync(windows.hostsPath);
  assert.match(once, /\smy_app\.localhost\s/);
  await windows.run(SETUP);
  assert.equal(Deno.readTextFileSync(windows.hostsPath), once);
  await windows.run(CLEANUP);
  assert.deepEqual(windows.snapshot(), before);
});

test("UTF-16 that would not survive being decoded is left alone", async (windows) => {
  for (const bytes of BROKEN_UTF16) {
    Deno.writeFileSync(windows.hostsPath, bytes);
    const before = windows.snapshot();
    assert.match((await windows.attempt(SETUP)).stopped, /not valid UTF-16.*save it as UTF-8/s);
    await windows.run(CLEANUP);
    assert.deepEqual(windows.snapshot(), before);
  }
});

test("the user's later edits stay, even inside the block and with its markers gone", async (windows) => {
  await windows.run(SETUP);
  const edited = windows.hosts().replace("# BEGIN devproxy\r\n", "").replace(
    "10.42.235.49 w",
    "192.0.2.8 inside\r\n$&",
  );
  Deno.writeTextFileSync(windows.hostsPath, `${edited}192.0.2.9 after`);
  await windows.run(CLEANUP);
  assert.equal(windows.hosts(), `${HOSTS}192.0.2.8 inside\r\n192.0.2.9 after`);
});
