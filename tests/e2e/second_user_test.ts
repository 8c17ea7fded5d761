// A shared machine: `guest` may not use Docker, and `dev` may. Each tries what docs/reliability.md says they cannot do.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { writeAcl } from "../../src/system/attributes.ts";
import * as s from "../support/mod.ts";
import { listenAs, lockAs } from "../support/other_user.ts";
import { noCarrierIsLeft, startBox, startExec } from "../support/streams.ts";
import { folder, start, within } from "./run/support.ts";

const as = (user, ...command) => s.attempt(command, { user, cwd: "/" });
const sh = (user, script) => s.run(["sh", "-ec", script], { user, cwd: "/" });
const mayConnect = async (user, path) => (await as(user, "socat", "-u", "/dev/null", `UNIX:${path}`)).code === 0;
const SOCKETS = [...["docker", "devproxy", "run"].map((name) => `/run/devproxy/${name}.sock`), "/run/read-only.sock"];
const OWN_FOLDERS = ["/run/devproxy", "/var/lib/devproxy", "/var/cache/devproxy", "/etc/devproxy"];
const READ_ONLY = "docker_sockets: [{ path: /run/read-only.sock, allow: [containers] }]\n";
const FILE = { services: { db: s.whoami({ http: 5432 }, { ports: ["5432:5432"] }) } };

s.test("beside a running daemon", async (t) => {
  await sh("guest", "mkdir ~/site && echo mine >~/site/index.html; touch /tmp/access.log; mkdir /tmp/.git");
  const config = `${READ_ONLY}http: { access_log: { path: /tmp/access.log } }`;
  await using _daemon = await s.startDaemon({ config });
  await using acme = await s.startProject("acme", FILE);
  await s.curl("--insecure", "https://devproxy.localhost/ping");

  await t.step("only dev can open the sockets, and neither can run the commands that need root", async () => {
    for (const path of SOCKETS) {
      assert.deepEqual([await mayConnect("dev", path), await mayConnect("guest", path)], [true, false], path);
    }
    for (const command of [["down"], ["use", "acme"], ["run", "true"]]) {
      assert.match((await as("guest", "devproxy", ...command)).stderr, /open only to those who may use Docker/);
    }
    for (const command of ["daemon", "cleanup", "install", "uninstall", "trust"]) {
      assert.match((await as("dev", "devproxy", command)).stderr, /needs root/);
    }
  });

  await t.step("neither can write any of devproxy's files, or read its keys, leases or routes", async () => {
    assert(existsSync("/var/lib/devproxy/tls/ca.json"));
    for (const user of ["guest", "dev"]) {
      const find = async (...tests) => (await as(user, "find", ...OWN_FOLDERS, ...tests)).stdout.trim().split("\n");
      assert.deepEqual(await find("!", "-type", "s", "-writable"), [""]);
      assert.deepEqual(await find("-type", "f", "-readable"), ["/var/lib/devproxy/tls/ca.pem", s.CONFIG]);
    }
  });

  await t.step(
    "guest reaches the ports and reads the dashboard, but changes nothing and sees no password",
    async () => {
      await s.devproxy("route", "add", "away.localhost", "--redirect", "https://ann:secret@example.com/");
      const get = async (...args) => (await as("guest", "curl", "--silent", ...args)).stdout;
      assert.equal(await get("acme.test:5432"), "acme");
      for (const path of ["/", "/routes"]) {
        assert.match(await get(`devproxy.localhost${path}`), /example\.com/);
        assert.doesNotMatch(await get(`devproxy.localhost${path}`), /secret/);
      }
      assert.match(await get("-X", "POST", "devproxy.localhost/routes"), /read-only/);
    },
  );

  await t.step("guest cannot take the database's port from a command", async () => {
    await using _shell = start(acme.folder, "sleep", "600");
    await using _guest = await listenAs("guest", [(await s.resolve("acme.test")).replace(/1$/, "0")], [5432]);
    assert.equal(await within(acme.folder, "busybox", "wget", "-qO-", "127.0.0.1:5432"), "acme");
  });

  await t.step("guest's /tmp/.git does not make one folder of the projects below /tmp", async () => {
    await Deno.remove("/tmp/.git");
    assert.equal((await s.status()).projects[0].folder, acme.folder);
  });

  await t.step("guest cannot turn a folder that is served into root's files", async () => {
    await s.devproxy("route", "add", "site.localhost", "/home/guest/site");
    await sh("guest", "ln -s /etc/shadow ~/site/shadow");
    assert.match(await s.curl("site.localhost/shadow"), /There is no file/);
    await sh("guest", "mv ~/site ~/next && ln -s next ~/site");
    assert.equal(await s.curl("site.localhost"), "mine");
    await sh("guest", "ln -sfn /etc ~/site");
    assert.match(await s.curl("site.localhost/shadow"), /There is no file/);
  });

  await t.step("guest's file does not become the access log", async () => {
    assert.match((await s.status()).warnings.find(({ code }) => code === "access-log").message, /another user/);
    assert.equal(await Deno.readTextFile("/tmp/access.log"), "");
  });

  await t.step("dev's labels serve no file of the host, and put no foreign name into the hosts file", async () => {
    const labels = ["devproxy.name=odd", "devproxy.http.host=bank.example", "reproxy.assets=/files:/etc"];
    const create = ["run", "--detach", "--name=odd", "--expose=80", ...labels.map((it) => `--label=${it}`)];
    assert.equal((await as("dev", "docker", "-H", s.GATEWAY, ...create, "test/whoami")).code, 0);
    await s.eventually(async () => assert(await s.resolve("odd.test")));
    assert.doesNotMatch(await Deno.readTextFile("/etc/hosts"), /bank/);
    assert.doesNotMatch(await s.curl("odd.localhost/files/passwd"), /root:/);
    await s.docker("rm", "--force", "odd");
  });

  await t.step("dev's command has its URL written to dev's terminal, and never to guest's", async () => {
    // Anyone can hold a terminal by O_PATH, and so make it their standard error.
    const script = `
import os, pty, pwd, subprocess
for owner, port in [("guest", 3000), ("dev", 3001)]:
    screen, terminal = pty.openpty()
    os.fchown(terminal, pwd.getpwnam(owner).pw_uid, -1)
    script = f"import os; os.dup2(os.open({os.ttyname(terminal)!r}, os.O_PATH), 2); os.execvp('busybox', ['httpd', '-fp{port}'])"
    as_dev = {"user": "dev", "group": "dev", "extra_groups": ["docker"], "env": {**os.environ, "HOME": "/home/dev"}}
    command = ["devproxy", "run", "--project", "tty", "/usr/bin/python3", "-c", script]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, **as_dev)
    subprocess.run(["curl", "-so/dev/null", "--retry", "30", "--retry-delay", "1", "--retry-all-errors", f"tty.test:{port}"])
    # This waits for the pass that has opened the port, which ends with the line.
    subprocess.run(["devproxy", "use", "--clear"], capture_output=True)
    os.write(terminal, b"end")
    shown = b""
    while not shown.endswith(b"end"): shown += os.read(screen, 999)
    print(owner, *shown.decode().split())
    child.kill()
    child.wait()`;
    assert.deepEqual((await s.run(["/usr/bin/python3", "-c", script], { cwd: await folder("tty") })).split("\n"), [
      "guest end",
      "dev devproxy: http://tty.localhost:3001 end",
    ]);
  });
});

s.test("guest's locks do not cut Docker's streams, hold up a start, or keep a trace on the host", async () => {
  await startBox();
  const first = await s.startDaemon();
  await using locks = await lockAs("guest", [...OWN_FOLDERS, "/etc/hosts"]);
  assert.match(locks.said, /^\/run\/devproxy /);
  const finish = await startExec();
  assert.equal(await first.stop(), 0);
  const second = await s.startDaemon();
  await s.curl("--insecure", "https://devproxy.localhost/ping");
  assert.equal(await second.stop(), 0);
  await finish();
  await noCarrierIsLeft();
  assert(!existsSync("/run/devproxy"));
});

s.test("the sockets are for exactly those who can reach the engine's", async () => {
  const [home, path] = ["/run/engine", "/run/engine/podman.sock"];
  await Deno.mkdir(home);
  const args = [`UNIX-LISTEN:${path},fork`, "UNIX:/var/run/docker.sock"];
  const relay = new Deno.Command("socat", { args, stderr: "null" }).spawn();
  await s.eventually(() => Deno.stat(path));
  const guest = Number(await s.run(["id", "-u", "guest"]));
  const layouts = [
    // As rootless Podman has it where users share a group.
    { folder: "dev:guest 700", socket: "dev:guest 660", users: ["dev"] },
    { folder: "dev:guest 750", socket: "dev:guest 660", users: ["dev", "guest"] },
    { folder: "root:docker 750", socket: "root:root 666", users: ["dev"] },
    { folder: "root:root 700", socket: "dev:docker 660", users: [] },
    { folder: "root:root 755", socket: "root:docker 600", acl: [{ id: guest, rights: 6 }], users: ["guest"] },
  ];
  const whoConnects = async (path) =>
    (await Promise.all(["dev", "guest"].map(async (user) => await mayConnect(user, path) ? [user] : []))).flat();
  const config = `${READ_ONLY}docker_host: unix://${path}`;
  for (const { folder, socket, acl, users } of layouts) {
    for (const [file, [owner, mode]] of [[home, folder.split(" ")], [path, socket.split(" ")]]) {
      await s.run(["sh", "-c", `chown ${owner} ${file} && chmod ${mode} ${file}`]);
    }
    if (acl) writeAcl(path, 0o600, { users: acl, groups: [] });
    await using _daemon = await s.startDaemon({ config });
    for (const each of [path, ...SOCKETS]) assert.deepEqual(await whoConnects(each), users, `${folder} ${each}`);
  }

  // While a user's own engine is stopped, the group docker has no claim on it.
  relay.kill();
  await relay.status;
  await s.run(["chown", "guest", home]);
  await using _daemon = await s.startDaemon({ config, connected: false });
  assert.deepEqual(await whoConnects(SOCKETS[1]), ["guest"]);
});
