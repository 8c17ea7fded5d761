// `down` and `cleanup` remove what is there, also of an earlier version, and say "clean" only when a look agrees.
import assert from "node:assert/strict";
import * as s from "../support/mod.ts";
import { cgroups, folder, start } from "./run/support.ts";

const hosts = () => Deno.readTextFile("/etc/hosts");
const USERS = await hosts();
/** As version 0.2.0 left them: outside any block, and once for each change. */
const LEFT = `127.44.23.1 my_app.localhost # devproxy
127.44.23.2 my_db.my-app.test # devproxy
255.255.255.255 my_app.localhost # devproxy
127.0.0.1 my_site.localhost # devproxy
FD00::A nas.test # devproxy
`.repeat(2);
const leaveLines = () => Deno.writeTextFile("/etc/hosts", USERS + LEFT);
const said = async (command, options = {}) => {
  const { code, stderr } = await s.attempt(["devproxy", command], { cwd: "/", ...options });
  return [code, stderr];
};

s.test("names with underscores are written once, whatever changes, and go with `down`", async () => {
  const daemon = await s.startDaemon();
  const labels = { "devproxy.http.host": "my_site.localhost" };
  const file = { services: { my_db: s.whoami({ http: 80 }, { ports: ["8080:80"], labels }) } };
  await using _first = await s.startProject("my_app", file);
  await using _second = await s.startProject("other", { services: { web: s.whoami({ http: 80 }) } });
  assert.equal(await s.curl("my_db.my_app.localhost:8080"), "my_app");
  const lines = (await hosts()).split("\n");
  assert(lines.includes("127.0.0.1 my_site.localhost # devproxy"));
  assert.deepEqual(lines, [...new Set(lines)]);

  assert.match((await said("down", { user: "dev" }))[1], /^The daemon has stopped, and the host is clean\.\n/);
  await daemon.exited();
  assert.equal(await hosts(), USERS);
});

s.test("the lines that 0.2.0 left go with a new daemon, with `down` and with `cleanup`", async () => {
  await Deno.remove("/var/lib/devproxy/leases.json");
  await leaveLines();
  {
    await using _daemon = await s.startDaemon();
    assert.doesNotMatch(await hosts(), /my_|FD00/);
  }
  for (const command of ["down", "cleanup"]) {
    await leaveLines();
    assert.match((await said(command))[1], /host is clean/);
    assert.equal(await hosts(), USERS);
  }
});

s.test("`down` does not take the word of a daemon that leaves lines behind, as 0.2.0 does", async () => {
  const path = "/run/devproxy/devproxy.sock";
  const standIn = async () => {
    await leaveLines();
    await Deno.mkdir("/run/devproxy", { recursive: true });
    Deno.serve({ path, onListen() {} }, ({ method }) => {
      if (method === "POST") Deno.removeSync(path);
      return Response.json({});
    });
    await Deno.chmod(path, 0o666);
  };
  await standIn();
  assert.deepEqual(await said("down"), [0, "The daemon has stopped, and the host is clean.\n"]);
  assert.equal(await hosts(), USERS);

  await standIn();
  const [code, text] = await said("down", { user: "dev" });
  assert.equal(code, 1);
  assert.match(text, /^The daemon has stopped\.\nLeft on the host: lines in \/etc\/hosts\./);
  await s.paste(text, { user: "dev", cwd: "/" });
  assert.equal(await hosts(), USERS);
});

s.test("after a crash, `down` without root names each kind of trace, and its fix removes them", async () => {
  const before = await s.hostSnapshot();
  const config = "shared_network: true\ndocker_sockets: [{ path: /run/read-only.sock, allow: [containers] }]";
  const daemon = await s.startDaemon({ config });
  const project = await s.startProject("acme", { services: { db: s.whoami({ tcp: 5432 }, { ports: ["5432:5432"] }) } });
  const command = start(await folder("one"), "sleep", "600");
  await s.eventually(async () => {
    assert.equal((await cgroups()).length, 1);
    await s.directDocker("network", "inspect", "devproxy-shared");
  });
  await daemon.stop("SIGKILL");
  await command.stop();

  const [code, text] = await said("down", { user: "dev" });
  assert.equal(code, 1);
  for (
    const trace of ["/etc/hosts", "lo:devproxy", "routes", "devproxy0", "cgroups", "read-only", "sockets in", "shared"]
  ) {
    assert.match(text, new RegExp(`^Left on the host: .*${trace}`, "m"));
  }
  await s.paste(text, { user: "dev", cwd: "/" });
  assert.deepEqual(await said("down", { user: "dev" }), [0, "The daemon is not running, and the host is clean.\n"]);
  await project[Symbol.asyncDispose]();
  assert.deepEqual(await s.hostSnapshot(), before);
});

s.test("`cleanup` fails while a crashed daemon's tables are there", async () => {
  const daemon = await s.startDaemon();
  const nft = Number(await s.run(["pgrep", "--parent", String(daemon.pid), "--exact", "nft"]));
  Deno.kill(nft, "SIGSTOP");
  await daemon.stop("SIGKILL");
  const [code, text] = await said("cleanup");
  Deno.kill(nft, "SIGKILL");
  assert.equal(code, 1);
  assert.match(text, /^Left on the host: nftables tables/);
  await s.eventually(() => s.paste(text));
});

s.test("a command that still runs is named, and the host is not called clean before it has ended", async () => {
  for (const leave of ["down", "uninstall"]) {
    const daemon = await s.startDaemon();
    const command = start(await folder("one"), "sleep", "600");
    await s.eventually(async () => assert.equal(await Deno.readTextFile(`/proc/${command.pid}/comm`), "sleep\n"));
    const { code, stdout, stderr } = await s.attempt(["devproxy", leave]);
    assert.equal(code, 0);
    assert.doesNotMatch(stdout + stderr + daemon.log(), /is clean|as it was/);
    const [line] = /^Commands of devproxy run .*/m.exec(stdout + stderr);
    assert(line.includes(String(command.pid)), line);
    await command.stop();
    await s.paste(line);
    assert.deepEqual(await cgroups(), []);
  }
});

s.test("what could not be looked at is said", async () => {
  const [code, text] = await said("cleanup", { env: { DOCKER_HOST: "unix:///run/none.sock" } });
  assert.deepEqual([code, text.split("\n")[1]], [0, "Docker could not be asked, so its networks were not looked at."]);
});
