import assert from "node:assert/strict";
import * as s from "../support/mod.ts";

const LEASES = "/var/lib/devproxy/leases.json";
const FILE = { services: { db: s.whoami({ tcp: 5432 }, { ports: ["5432:5432"] }) } };
const hosts = () => Deno.readTextFile("/etc/hosts");
const hasWarning = (code) =>
  s.eventually(async () => (await s.status()).warnings.find((it) => it.code === code) ?? assert.fail(code));
const isQuiet = () => s.eventually(async () => assert.deepEqual(await s.warningCodes(), []));

async function fails(args, pattern, options = {}) {
  const { code, stdout, stderr } = await s.attempt(["devproxy", ...args], options);
  assert.deepEqual([code, stdout], [options.code ?? 1, ""]);
  assert.match(stderr, pattern);
}

s.test("the daemon goes first only while it starts, and keeps a priority that was chosen for it", async () => {
  const priorities = async (
    ...selection
  ) => [...new Set((await s.run(["ps", "-Lo", "ni=", ...selection])).split(/\s+/))];
  await Deno.mkdir("/run/devproxy", { recursive: true });
  const lock = await Deno.open("/run/devproxy/lock", { write: true, create: true });
  await lock.lock(true);
  const starting = s.startDaemon();
  await s.eventually(async () => assert.deepEqual(await priorities("-C", "devproxy"), ["-15"]));
  lock.close();
  {
    await using daemon = await starting;
    await s.eventually(async () => assert.deepEqual(await priorities("-p", daemon.pid, "--ppid", daemon.pid), ["0"]));
  }
  await using humble = await s.startDaemon({ launcher: ["nice", "-n", "5"] });
  assert.deepEqual(await priorities("-p", humble.pid), ["5"]);
});

s.test("what keeps the daemon from starting is said plainly", async () => {
  const before = await s.hostSnapshot();
  await fails(["daemon"], /needs root.*\nFix: sudo devproxy daemon/, { user: "dev" });
  await fails(["daemon", "--forward", "fast"], /Allowed choices/, { code: 2 });
  await fails(["status"], /not running.*\nFix: /);
  const ip = await s.run(["sh", "-c", "realpath $(command -v ip)"]);
  await Deno.rename(ip, `${ip}.away`);
  await fails(["daemon"], /Cannot run "ip".*\nFix: sudo apt install iproute2/).finally(() =>
    Deno.rename(`${ip}.away`, ip)
  );
  await s.writeConfig("forward: auto\nhost_file: false\n");
  await fails(["daemon"], /config.yaml, line 2: host_file is not a setting; the nearest is "hosts_file"/);
  assert.deepEqual(await s.hostSnapshot(), before);

  await using daemon = await s.startDaemon({ config: s.docExample("docs/configuration.md", "forward: auto") });
  await fails(["daemon"], new RegExp(`already running \\(pid ${daemon.pid}\\)`));
  assert.equal((await s.status()).pid, daemon.pid);
});

s.test("a running daemon", async (t) => {
  let daemon = await s.startDaemon();
  await using _acme = await s.startProject("acme", FILE);

  await t.step("its sockets are for those who may use Docker, and only a published port is off loopback", async () => {
    const modes = await s.run([
      "stat",
      "-c",
      "%a %U %G",
      "/var/run/docker.sock",
      "/run/devproxy/docker.sock",
      "/run/devproxy/devproxy.sock",
    ]);
    assert.equal(new Set(modes.split("\n")).size, 1, modes);
    await s.run(["devproxy", "status"], { user: "dev" });
    await fails(["status"], /open only to those who may use Docker/, { user: "guest" });
    assert.match((await s.attempt(["docker", "-H", s.GATEWAY, "ps"], { user: "guest" })).stderr, /permission denied/);
    assert.notEqual(
      (await s.attempt(["flock", "--nonblock", "/run/devproxy/lock", "true"], { user: "guest" })).code,
      0,
    );
    const own = (await s.run(["ss", "-Hlntup"])).split("\n").filter((line) => line.includes(`pid=${daemon.pid},`));
    assert(own.length >= 4);
    const offLoopback = own.map((line) => line.split(/\s+/)[4]).filter((local) => !/^(127\.|\[::1\])/.test(local));
    assert.deepEqual(offLoopback.sort(), ["172.17.0.1:5432", "172.18.0.1:5432", "192.0.2.2:5432"]);
  });

  await t.step("awkward project names stay text", async () => {
    const project = 'x"; flush ruleset\n6.6.6.6 evil.test # \x1b[31m';
    await s.directDocker(
      "run",
      "--detach",
      "--name",
      "odd",
      "--label",
      `devproxy.name=${project}`,
      "--expose",
      "1",
      "test/whoami",
    );
    await s.eventually(async () =>
      assert.match(await hosts(), /^127\S+ x--+flush-ruleset-6-6-6-6-evil-test-+31m\.test /m)
    );
    assert.doesNotMatch(await hosts(), /^6\.6/m);
    for (const text of [await s.devproxy("status"), daemon.log()]) {
      assert(!text.includes("\x1b") && !text.includes("\n6.6"));
    }
    await isQuiet();
    await s.docker("rm", "--force", "odd");
    await s.eventually(() => s.devproxy("forget", project));
  });

  await t.step("settings are read again on a change, and a broken file keeps the last good ones", async () => {
    await s.writeConfig("domains: [localhost, internal]\nforward: user\n");
    await s.reaches("db.acme.internal", 5432, "acme");
    await s.eventually(async () => assert.equal(await s.resolve("wild.acme.internal"), "127.87.188.1"));
    assert.equal((await s.status()).forwarding, "user");
    await s.writeConfig("domains: [localhost]\n\nforward: [\n");
    assert.match((await hasWarning("config")).message, /config.yaml, line \d/);
    assert.equal(await s.who("acme.internal", 5432), "acme");
    await Deno.remove(s.CONFIG);
    await s.eventually(async () => assert.equal((await s.status()).forwarding, "kernel"));
    await s.reaches("db.acme.test", 5432, "acme");
  });

  await t.step("a regenerated hosts file gets the block back, and keeps its new bytes", async () => {
    const theirs = "127.0.0.1 localhost\r\n10.0.0.9 vpn.example";
    await Deno.writeTextFile("/etc/hosts", theirs);
    await s.eventually(async () => assert.equal(await s.resolve("acme.localhost"), "127.87.188.1"));
    await daemon.stop();
    assert.equal(await hosts(), theirs);
  });

  await t.step("a bind-mounted hosts file is written in place, and a read-only one gets a warning", async () => {
    await Deno.writeTextFile("/tmp/hosts", "127.0.0.1 localhost\n");
    await s.run(["mount", "--bind", "-o", "ro", "/tmp/hosts", "/etc/hosts"]);
    daemon = await s.startDaemon();
    assert.match((await hasWarning("hosts-file")).fix, /hosts_file: false/);
    await s.reaches("acme.test", 5432, "acme");
    await s.run(["mount", "-o", "remount,bind,rw", "/etc/hosts"]);
    await isQuiet();
    assert.match(await Deno.readTextFile("/tmp/hosts"), /acme\.localhost/);
    await daemon.stop();
    assert.equal(await hosts(), "127.0.0.1 localhost\n");
    await s.run(["umount", "/etc/hosts"]);
  });

  await t.step("names work without the DNS port or resolved, and both are taken up again", async () => {
    const holder = Deno.listenDatagram({ transport: "udp", hostname: "127.0.53.53", port: 53 });
    daemon = await s.startDaemon();
    assert.match((await hasWarning("dns-listen")).message, /deno \(pid \d+\) holds 127.0.53.53:53/);
    assert.equal(await s.who("acme.test", 5432), "acme");
    await s.service("stop", "resolved");
    holder.close();
    await hasWarning("resolved-unavailable");
    await s.service("start", "resolved");
    await s.reaches("again.acme.test", 5432, "acme");
    await isQuiet();
  });

  await t.step("a global DNS= for ~localhost, set by hand, does no harm", async () => {
    await Deno.writeTextFile("/etc/systemd/resolved.conf", "DNS=127.0.53.53\nDomains=~localhost\n", { append: true });
    await s.service("restart", "resolved");
    await s.reaches("still.acme.test", 5432, "acme");
    assert.deepEqual([await s.resolve("localhost"), await s.resolve("acme.localhost")], ["127.0.0.1", "127.87.188.1"]);
    assert.equal(await s.resolve("example.com"), undefined);
    await daemon.stop();
    await s.expectHostAsItIs();
  });

  await t.step("damaged leases are set aside and rebuilt, and newer ones are left untouched", async () => {
    await Deno.writeTextFile(LEASES, '{"version": 99}');
    await fails(["daemon"], /a newer devproxy wrote it in format 99/);
    assert.equal(await Deno.readTextFile(LEASES), '{"version": 99}');
    await Deno.writeTextFile(LEASES, '{"version": 1, "proj');
    daemon = await s.startDaemon();
    assert.match(daemon.log(), /is damaged.*leases.json.damaged-/);
    assert.match(await Deno.readTextFile(LEASES), /"acme"/);
    await daemon.stop();
  });

  await t.step("a full disk loses no lease, and saving goes on once there is room", async () => {
    const saved = await Deno.readTextFile(LEASES);
    await s.run(["mount", "-t", "tmpfs", "-o", "size=64k", "tmpfs", "/var/lib/devproxy"]);
    await Deno.writeTextFile(LEASES, saved);
    await assert.rejects(Deno.writeFile("/var/lib/devproxy/filler", new Uint8Array(100_000)));
    daemon = await s.startDaemon();
    await using _widgets = await s.startProject("widgets", FILE);
    await hasWarning("leases-unsaved");
    assert.equal(await Deno.readTextFile(LEASES), saved);
    await s.reaches("widgets.localhost", 5432, "widgets");
    await Deno.remove("/var/lib/devproxy/filler");
    await isQuiet();
    assert.match(await Deno.readTextFile(LEASES), /"widgets"/);
  });
});
