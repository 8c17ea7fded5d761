// A new user's first minutes, in which every fix that is printed gets pasted. The tests run in order.
import assert from "node:assert/strict";
import * as s from "../../support/mod.ts";
import { asDev, BUILT, context, dockerWorks, sudo } from "./support.ts";

const DEV = { user: "dev", cwd: "/" };
const FILE = {
  services: {
    web: s.whoami({ http: 80 }, {
      ports: ["3000:80"],
      stop_grace_period: "0s",
      volumes: ["/data"],
      depends_on: { migrate: { condition: "service_completed_successfully" } },
    }),
    migrate: { image: "test/whoami", entrypoint: ["true"] },
  },
};

const [one, two] = [await s.writeProject("one", FILE), await s.writeProject("two", FILE)];
for (const { folder } of [one, two]) await Deno.chmod(`${folder}/..`, 0o755);

const inFolder = ({ folder }, command) => s.run(["sh", "-c", command], { user: "dev", cwd: folder });
const shows = (host, name) => s.eventually(async () => assert.equal(await s.curl(`http://${host}:3000`), name));
const builder = async () => /^Name: +(.*)/m.exec(await asDev("docker", "buildx", "inspect"))[1];

/** What doctor finds wrong, when dev runs it after the given shell code. */
async function faults(shell = "") {
  const { stdout } = await s.attempt(["bash", "-c", `${shell} devproxy doctor --json`], DEV);
  return JSON.parse(stdout).checks.filter(({ result }) => result !== "ok");
}

async function soleFault(check, shell) {
  const found = await faults(shell);
  assert.deepEqual(found.map((fault) => fault.check), [check], JSON.stringify(found));
  return found[0];
}

const allIsWell = () => s.eventually(async () => assert.deepEqual(await faults(), []));

s.test("install names what runs already, keeps the builder, and says what it changes for builds and the LAN", async () => {
  await inFolder(one, "docker compose up -d && docker compose exec web touch /data/kept");
  await asDev("docker", "buildx", "create", "--use", "--name", "mine");
  const { code, stderr } = await s.attempt(["env", `DOCKER_HOST=${s.ENGINE}`, "sudo", BUILT, "install"], DEV);
  assert.equal(code, 0, stderr);
  assert.match(stderr, /^one has containers that did not come through the gateway: one-migrate-1, one-web-1\./m);
  assert.match(stderr, /unset DOCKER_HOST$/m);
  assert.match(stderr, /--builder devproxy$/m);
  assert.match(stderr, /lan: true/);
  assert.equal(await builder(), "mine");
  await asDev("docker", "--context", "default", "buildx", "inspect");
  assert.equal(await builder(), "mine");
});

s.test("doctor fails while a name reaches the wrong project, and its command mends that", async () => {
  await inFolder(two, "docker compose up -d");
  await shows("two.localhost", "one");
  const { result, fix } = await soleFault("gateway-bypassed-clash");
  assert.equal(result, "failure");
  assert((await asDev("devproxy", "status")).includes(fix));

  await s.paste(fix, DEV);
  for (const [host, name] of [["one.localhost", "one"], ["two.localhost", "two"], ["localhost", "one"]]) {
    await shows(host, name);
  }
  await inFolder(one, "docker compose exec web ls /data/kept");
  assert.equal(await asDev("docker", "inspect", "--format", "{{.State.Status}}", "one-migrate-1"), "created");
  await allIsWell();
});

s.test("doctor names a native server that answers under the name of a stopped project, once", async () => {
  for (const project of [one, two]) await inFolder(project, "docker compose stop");
  const native = await s.eventually(() => Deno.listen({ hostname: "0.0.0.0", port: 3000 }));
  const { message, fix } = await s.eventually(() => soleFault("ports", "sudo"));
  assert(message.includes(`deno (pid ${Deno.pid}) holds 0.0.0.0:3000`), message);
  assert.doesNotMatch(fix, /kill/);
  native.close();
  await inFolder(one, "docker compose up -d");
});

s.test("what sudo docker compose made is found too", async () => {
  await inFolder(two, "docker compose down");
  // It fails, as the port is taken, but leaves its container.
  await s.attempt(["sudo", "docker", "compose", "up", "-d", "web"], { user: "dev", cwd: two.folder });
  await s.paste((await s.eventually(() => soleFault("gateway-bypassed"))).fix, DEV);
  await inFolder(two, "docker compose up -d web");
  await shows("two.localhost", "two");
});

s.test("a variable that beats the context is found, even through sudo", async () => {
  for (const variable of [`DOCKER_HOST=${s.ENGINE}`, "DOCKER_CONTEXT=default"]) {
    const { fix } = await soleFault("context", `export ${variable}; sudo`);
    assert.deepEqual(await faults(`export ${variable}; ${fix};`), []);
  }
});

s.test("install mends a context that was taken away, as Docker Desktop does", async () => {
  await asDev("rm", "-r", "/home/dev/.docker/contexts");
  const { result, fix } = await soleFault("context");
  assert.deepEqual([result, fix], ["failure", "sudo devproxy install"]);
  await s.paste(fix, DEV);
  await dockerWorks();
});

s.test("down says how to get localhost back, and doctor how to start again", async () => {
  await inFolder(two, "docker compose down");
  const { stderr } = await s.attempt(["devproxy", "down"], DEV);
  await assert.rejects(s.connect("127.0.0.1", 3000));
  await s.paste(/^ {2}(cd .*)$/m.exec(stderr)[1], DEV);
  await shows("localhost", "one");

  await Deno.rename("/usr/sbin/nft", "/usr/sbin/nft.away");
  await s.paste((await soleFault("daemon")).fix, DEV);
  await inFolder(one, "docker compose down");
});

s.test("once nft is back, doctor's command brings the kernel path back", async () => {
  assert.match((await s.eventually(() => soleFault("forwarding"))).fix, /^sudo apt install nftables && /);
  await Deno.rename("/usr/sbin/nft.away", "/usr/sbin/nft");
  await s.paste((await soleFault("forwarding")).fix, DEV);
  assert.equal((await s.status()).forwarding, "kernel");
});

s.test("a user of DDEV is told how to free ports 80 and 443", async () => {
  await asDev(
    "sh",
    "-c",
    "mkdir ~/.ddev ~/.lando && printf 'proxyHttpPort: 81\\nproxyHttpsPort: 444\\n' >~/.lando/config.yml",
  );
  const { message, fix } = await soleFault("port-probers");
  assert.match(message, /^DDEV .* 80 and 443/);
  await s.paste(fix, DEV);
  await s.eventually(() => assert.rejects(s.connect("127.0.0.1", 80)));
  await allIsWell();
});

s.test("without resolved, the advice to ask devproxy first leaves containers their DNS", async () => {
  const containersAsk = async () =>
    (await asDev("docker", "run", "--rm", "--entrypoint", "cat", "test/whoami", "/etc/resolv.conf")).match(
      /^nameserver .*/gm,
    );
  await s.service("stop", "resolved");
  await s.eventually(async () => assert.deepEqual(await s.warningCodes(), ["resolved-unavailable"]));
  await Deno.remove("/etc/resolv.conf");
  await Deno.writeTextFile("/etc/resolv.conf", "nameserver 192.0.2.2\n");
  // Docker decides once, as it starts, whether to read resolved's list in place of this file.
  await s.service("restart", "docker");
  const before = await containersAsk();
  assert.deepEqual(before, ["nameserver 192.0.2.2"]);
  await s.paste((await s.eventually(() => soleFault("resolved"))).fix, DEV);
  assert.equal(await s.resolve("any.one.test"), await s.resolve("one.localhost"));
  assert.deepEqual(await containersAsk(), before);
  await allIsWell();

  // What the docs of 0.1.0 led to.
  await s.writeConfig("{ dns: { upstreams: [192.0.2.2] }, http: { enabled: false } }");
  await Deno.writeTextFile("/etc/resolv.conf", "nameserver 127.0.53.53");
  assert.notDeepEqual(await containersAsk(), before);
  await s.paste((await s.eventually(() => soleFault("container-dns"))).fix, DEV);
  assert.deepEqual(await containersAsk(), before);
  await s.service("start", "resolved");
});

s.test("uninstall hands the builders back, also one that was made under devproxy's context", async () => {
  await asDev("docker", "buildx", "create", "--use", "--name", "later");
  await sudo("devproxy", "uninstall");
  assert.equal(await builder(), "later");
  assert.match(await asDev("docker", "buildx", "inspect"), /^Endpoint: +unix:.*\nStatus: +inactive/m);
  assert.equal(await s.run(["find", "/home/dev/.docker/buildx/defaults", "-type", "f"]), "");
});

s.test("root's context stays where test -w ignores groups, as in Rust coreutils", async () => {
  await Deno.writeTextFile("/usr/local/bin/test", "#!/bin/sh\nexit 1\n", { mode: 0o755 });
  await sudo(BUILT, "install", "--no-start");
  assert.equal(await context(), "devproxy");
  assert.equal(await s.run(["docker", "context", "inspect", "--format", "{{.Name}}"]), "default");
});
