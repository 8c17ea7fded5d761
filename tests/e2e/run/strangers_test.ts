// test-host: both-paths
// test-host: every-kernel
// Any local user can bind a project's loopback addresses. Only the project's own sockets get its traffic.
import assert from "node:assert/strict";
import * as s from "../../support/mod.ts";
import { listenAs } from "../../support/other_user.ts";
import { server, start, within } from "./support.ts";

let daemon = await s.startDaemon();
const db = s.whoami({ http: "5432,6379", udp: 5353 }, { ports: ["5432:5432", "5353:5353/udp"], expose: ["6379"] });
const acme = await s.startProject("acme", { services: { db } });
const shell = start(acme.folder, "sleep", "3600");
const dbStatus = async () => (await s.status()).projects[0].services.find(({ name }) => name === "db");
const [{ ip }, { ip: dbIp }] = [(await s.status()).projects[0], await dbStatus()];
const [ipv4, ipv6] = [0, 255].map((number) => ip.replace(/1$/, number));

const ASK = `
import socket, sys
for where in sys.argv[1:]:
    host, port = where.removesuffix("/udp").rsplit(":", 1)
    kind = socket.SOCK_DGRAM if where.endswith("/udp") else socket.SOCK_STREAM
    with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, kind) as sock:
        try:
            sock.settimeout(20)
            sock.connect((host, int(port)))
            sock.send(b"GET / HTTP/1.0\\r\\n\\r\\n")
            answer = sock.recv(999) if kind == socket.SOCK_DGRAM else sock.makefile("rb").read()
            print(next((name for name in ["acme", "guest"] if name.encode() in answer), "refused"))
        except ConnectionError:
            print("refused")`;
/** Who answers a program in one of acme's commands. */
const inside = async (...places) => (await within(acme.folder, "python3", "-c", ASK, ...places)).split("\n");
const onBoth = (port) => [`127.0.0.1:${port}`, `::1:${port}`];
const portsOfAcme = async () => (await s.status()).projects[0].ports.map(({ port, service }) => `${port} ${service}`);

s.test("a stranger on the programs' addresses gets neither the database's port nor any other", async () => {
  await using _guest = await listenAs("guest", [ipv4, ipv6], [5432, 5353, 4000]);
  // Once the daemon has seen this later server, it has seen the stranger's sockets too.
  await using _own = start(acme.folder, ...server(3000));
  await s.eventually(async () => assert.equal(await s.curl("acme.test:3000"), "acme"));
  assert.deepEqual(await portsOfAcme(), ["3000 (host)", "5353 db", "5432 db", "6379 db"]);
  assert.deepEqual(await inside(...onBoth(5432), "127.0.0.1:5353/udp"), ["acme", "acme", "acme"]);
  assert.deepEqual(await inside(...onBoth(4000)), ["refused", "refused"]);
  assert.deepEqual([await s.curl("acme.test:5432"), await s.curl("localhost:5432")], ["acme", "acme"]);

  await acme.compose("stop", "--timeout", "0");
  await s.eventually(async () => assert.equal((await dbStatus()).running, false));
  assert.deepEqual(await inside(...onBoth(5432)), ["refused", "refused"]);
  await assert.rejects(s.curl("acme.test:5432"));
  await acme.up();
});

s.test("a stranger does not get a server's port, under its own daemon, a later one or none", async () => {
  await using _own = start(acme.folder, ...server(3001, "127.0.0.1"));
  await using _guest = await listenAs("guest", [ipv6], [3001]);
  await s.eventually(async () => assert.equal(await s.curl("acme.test:3001"), "acme"));
  assert.deepEqual(await inside(...onBoth(3001)), ["acme", "acme"]);

  // A server ends while no daemon runs, and a command that is under way then asks for its port.
  const brief = start(acme.folder, ...server(3003));
  await s.eventually(async () => assert.equal(await s.curl("acme.test:3003"), "acme"));
  const whenTold = 'touch /tmp/ready; until [ -e /tmp/go ]; do sleep 0.1; done; exec "$@"';
  const asking = within(acme.folder, "sh", "-c", whenTold, "sh", "python3", "-c", ASK, "127.0.0.1:3003", "::1:3001");
  await s.eventually(() => Deno.stat("/tmp/ready"));
  await daemon.stop();
  await brief.stop();
  {
    await using _late = await listenAs("guest", [ipv4], [3003]);
    await Deno.writeTextFile("/tmp/go", "");
    assert.equal(await asking, "refused\nacme");
  }

  daemon = await s.startDaemon();
  assert.deepEqual(await inside(...onBoth(3001)), ["acme", "acme"]);
});

s.test("a server in a cgroup that its command made is the project's own", async () => {
  const script = `here=$(findmnt -no TARGET -t cgroup2 | tail -n 1)$(sed -n 's/^0:://p' /proc/self/cgroup)
    mkdir "$here/inner" && echo $$ >"$here/inner/cgroup.procs" && exec "$@"`;
  await using _own = start(acme.folder, "sh", "-c", script, "sh", ...server(3002));
  await s.eventually(async () => assert.equal(await s.curl("acme.test:3002"), "acme"));
});

s.test("a stranger who is first on the project's or the service's own address gets nothing", async () => {
  await acme.compose("stop", "--timeout", "0");
  await using _guest = await s.eventually(() => listenAs("guest", [ip, dbIp], [6379]));
  await acme.up();
  const kernel = (await s.status()).forwarding === "kernel";
  assert.deepEqual(await inside("127.0.0.1:6379"), [kernel ? "acme" : "refused"]);
  for (const host of ["acme.test", "db.acme.test"]) {
    assert.equal((await s.attempt(["curl", "--silent", `${host}:6379`])).stdout, kernel ? "acme" : "");
  }
  assert.equal((await s.warningCodes()).includes("name-withheld"), !kernel);
  await shell.stop();
});
