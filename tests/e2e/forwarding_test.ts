// test-host: every-kernel
import assert from "node:assert/strict";
import * as s from "../support/mod.ts";

const FILE = { services: { db: s.whoami({ tcp: 5432, udp: 5432 }, { ports: ["5432:5432", "5432:5432/udp"] }) } };
const ACME = "127.87.188.1";
const dockerRules = async () => (await s.run(["iptables-save"])).replace(/^#.*|\[\d+:\d+\]/gm, "");
const nftPid = async (daemon) => Number(await s.run(["pgrep", "--parent", String(daemon.pid), "--exact", "nft"]));

s.test("the kernel path keeps its promises", async (t) => {
  let daemon = await s.startDaemon({ args: ["--forward", "kernel"] });
  await using acme = await s.startProject("acme", FILE);
  await s.reaches("acme.localhost", 5432, "acme");

  await t.step("an open connection survives a restart, and nobody else's rules change", async () => {
    using connection = await s.connect("acme.localhost", 5432);
    const rules = await dockerRules();
    assert.equal(await s.run(["sysctl", "-n", "net.ipv4.conf.all.route_localnet"]), "0");
    await daemon.stop();
    assert.equal(await connection.who(), "acme");
    assert.equal(await dockerRules(), rules);
    daemon = await s.startDaemon();
    assert.equal(await connection.who(), "acme");
  });

  await t.step("the rules do not outlive a killed daemon", async () => {
    assert.match(await s.run(["nft", "list", "tables"]), /devproxy/);
    await daemon.stop("SIGKILL");
    await s.eventually(async () => assert.doesNotMatch(await s.run(["nft", "list", "tables"]), /devproxy/));
    assert.equal(await s.who("acme.localhost", 5432), "acme", "Docker's own binding still serves");
    daemon = await s.startDaemon();
  });

  await t.step("a UDP flow follows its service to a new address", async () => {
    // Without zones, the daemon would carry UDP itself and say nothing.
    const zones = () => s.run(["nft", "list", "map", "ip", "devproxy", "zones"]);
    await s.eventually(async () => assert((await zones()).includes(`${ACME} . 5432 :`)));
    using flow = s.udpClient(ACME, 5432);
    assert.equal(await flow.who(), "acme");
    await acme.compose("stop");
    const squatter = [
      "--network",
      "acme_default",
      "-e",
      "NAME=squatter",
      "-e",
      "UDP_PORTS=5432",
      "-e",
      "TCP_PORTS=5432",
    ];
    await s.docker("run", "--detach", "--name", "squatter", ...squatter, "test/whoami");
    await s.eventually(async () => assert.equal(await s.whoUdp("172.18.0.2", 5432), "squatter"));
    await assert.rejects(flow.who());
    await assert.rejects(s.who(ACME, 5432), Deno.errors.ConnectionRefused);
    await acme.compose("start");
    assert.equal(await s.eventually(() => flow.who()), "acme");
    await s.docker("rm", "--force", "squatter");
  });

  await t.step("a project's address never falls through to another's wildcard binding", async () => {
    await acme.compose("down");
    await using _direct = await s.startProject("direct", FILE, { gateway: false });
    await s.reaches("direct.localhost", 5432, "direct");
    await assert.rejects(s.who("acme.localhost", 5432), Deno.errors.ConnectionRefused);
    await assert.rejects(s.whoUdp(ACME, 5432));
    await acme.up();
    await s.reaches("acme.localhost", 5432, "acme");
    assert.equal(await s.whoUdp(ACME, 5432), "acme");
  });

  await t.step("the rules outlast a firewall reload, and return if nft is killed", async () => {
    await s.run(["nft", "flush", "ruleset"]);
    assert.equal(await s.who("db.acme.localhost", 5432), "acme");
    const pid = await nftPid(daemon);
    Deno.kill(pid, "SIGKILL");
    await s.eventually(async () => assert.notEqual(await nftPid(daemon), pid));
    await s.reaches("db.acme.localhost", 5432, "acme");
    await s.service("restart", "docker");
  });

  await t.step("if nft stops working for good, the userland path takes over", async () => {
    await acme.up();
    await Deno.rename("/usr/sbin/nft", "/usr/sbin/nft.away");
    Deno.kill(await nftPid(daemon), "SIGKILL");
    await s.eventually(async () => assert.equal((await s.status()).forwarding, "user"));
    await s.reaches("db.acme.localhost", 5432, "acme");
    await Deno.rename("/usr/sbin/nft.away", "/usr/sbin/nft");
  });
  await daemon.stop();
});

s.test("without nft the daemon falls back to userland, says why, and withholds names that would mislead", async () => {
  await Deno.rename("/usr/sbin/nft", "/usr/sbin/nft.away");
  const strict = await s.attempt(["devproxy", "daemon", "--forward", "kernel"]);
  assert.equal(strict.code, 1);
  assert.match(strict.stderr, /Cannot forward in the kernel: Cannot run "nft".*apt install nftables/s);

  await using _daemon = await s.startDaemon();
  const { forwarding, forwardingReason } = await s.status();
  assert.equal(forwarding, "user");
  assert.match(forwardingReason, /"nft"/);
  assert.match(await s.devproxy("doctor"), /^warn +Cannot forward in the kernel/m);

  await using acme = await s.startProject("acme", FILE);
  await s.reaches("db.acme.localhost", 5432, "acme");
  await acme.compose("stop");
  const native = await s.eventually(() => Deno.listen({ hostname: "0.0.0.0", port: 5432 }));
  await s.eventually(async () => assert((await s.warningCodes()).includes("name-withheld")));
  await s.eventually(async () => assert.equal(await s.resolve("acme.test"), undefined));
  await assert.rejects(s.connect("acme.localhost", 5432), /unreachable/i);
  native.close();
  await s.eventually(async () => assert.equal(await s.resolve("acme.localhost"), ACME));
  await Deno.rename("/usr/sbin/nft.away", "/usr/sbin/nft");
});
