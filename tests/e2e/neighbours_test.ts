// test-host: systemd
// What worked on a machine before devproxy came keeps working.
import assert from "node:assert/strict";
import * as s from "../support/mod.ts";

const systemctl = (...args) => s.run(["systemctl", ...args]);
const db = (...ports) => ({ services: { db: s.whoami({ tcp: 5432 }, { ports }) } });

s.test("devproxy is a good neighbour", async (t) => {
  await Deno.remove("/etc/systemd/system/docker.socket");
  await Deno.writeTextFile(
    "/etc/systemd/system/docker.socket",
    "[Socket]\nListenStream=/run/docker.sock\nSocketGroup=docker\n",
  );
  await s.run([
    "sed",
    "-i",
    "s|^ExecStart=.*|& -H fd://|; s|^Description.*|&\\nRequires=docker.socket|",
    "/etc/systemd/system/docker.service",
  ]);
  await systemctl("stop", "docker");
  await systemctl("daemon-reload");
  await systemctl("start", "docker");
  await s.run(["sed", "-i", "s/^hosts:.*/hosts: resolve [!UNAVAIL=return] files dns/", "/etc/nsswitch.conf"]);
  let daemon = await s.startDaemon({ config: "routes: [{host: app.localhost, target: 3000}]" });
  const acme = await s.startProject("acme", db("5432:5432", "5432", "6005:5432", "6006:5432"));

  await t.step("a resolver that asks resolved first has a new name when compose up returns", async () => {
    const widgets = await s.writeProject("widgets", db("5432:5432", "5432"));
    await s.run(["resolvectl", "query", "acme.localhost"]);
    await widgets.up();
    assert.match(await s.run(["resolvectl", "query", "widgets.localhost"]), /127\.235\.49\.1/);
  });

  await t.step("ports that Docker picked for two projects each work on localhost, as do many bindings", async () => {
    const picked = (await s.status()).localhost.filter(({ port }) => port > 30_000);
    assert.equal(picked.length, 2);
    for (const { port, owner } of picked) await s.reaches("127.0.0.1", port, owner);
    for (const port of [6005, 6006]) await s.reaches("acme.test", port, "acme");
  });

  await t.step("a client on the host's network reaches localhost, whatever its image exposes", async () => {
    const ask = [
      "run",
      "--rm",
      "--network",
      "host",
      "--expose",
      "6005",
      "test/whoami",
      "sh",
      "-c",
      "echo hi | nc 127.0.0.1 6005",
    ];
    assert.equal(await s.docker(...ask), "acme hi");
  });

  await t.step("a stopped engine stays stopped, and its restarting container gets port 80 back", async () => {
    await s.docker(
      "run",
      "-d",
      "--restart",
      "always",
      "-p",
      "80:80",
      "-e",
      "NAME=proxy",
      "-e",
      "HTTP_PORTS=80",
      "test/whoami",
    );
    await acme.compose("stop");
    await systemctl("stop", "docker.service");
    await daemon.stop();
    daemon = await s.startDaemon({ config: "routes: [{host: app.localhost, target: 3000}]", connected: false });
    assert.match((await s.status()).warnings[0].message, /its service is stopped/);
    assert.equal((await s.attempt(["systemctl", "is-active", "docker.service"])).stdout, "inactive\n");
    await s.docker("ps");
    await s.eventually(async () => assert.equal(await s.curl("http://127.0.0.1"), "proxy"));
    await s.eventually(async () => assert((await s.status()).docker.connected));
    await daemon.stop();
  });

  await t.step("resolved keeps its fallback servers", async () => {
    await Deno.writeTextFile("/etc/systemd/resolved.conf", "FallbackDNS=127.0.0.9\n", { append: true });
    await s.service("restart", "resolved");
    daemon = await s.startDaemon();
    assert.match(
      (await s.status()).warnings.find(({ code }) => code === "resolved-unavailable").message,
      /fallback servers/,
    );
    await s.run(["resolvectl", "dns", "eth0", "127.0.0.9"]);
    await s.eventually(async () => assert((await s.status()).dns.resolved));
    await daemon.stop();
  });

  await t.step("a hosts file that links into a read-only store is left alone, and no name misleads", async () => {
    await s.run(["mount", "-t", "tmpfs", "store", "/srv"]);
    await s.run(["sh", "-c", "mv /etc/hosts /srv && ln -s /srv/hosts /etc/hosts && mount -o remount,ro /srv"]);
    await s.expectHostAsItIs();
    await s.directDocker("start", "acme-db-1");
    daemon = await s.startDaemon();
    assert.match(
      (await s.status()).warnings.find(({ code }) => code === "hosts-file").fix,
      /environment.etc.hosts.mode/,
    );
    assert.equal(await Deno.readLink("/etc/hosts"), "/srv/hosts");
    await s.reaches("acme.test", 5432, "acme");
    await assert.rejects(s.who("127.0.0.1", 5432), "widgets.localhost would mean 127.0.0.1 here");
  });

  await t.step("cleanup works with an engine setting that is wrong", async () => {
    await daemon.stop("SIGKILL");
    await s.writeConfig("docker_host: ssh://elsewhere\n");
    await s.devproxy("cleanup");
    assert.doesNotMatch(await s.run(["ip", "address"]), /devproxy/);
  });
});
