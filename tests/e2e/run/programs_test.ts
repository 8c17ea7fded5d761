// test-host: both-paths
// test-host: every-kernel
// `devproxy run`: what its programs bind, what they reach, and what is left afterwards.
import assert from "node:assert/strict";
import * as s from "../../support/mod.ts";
import { cgroups, folder, server, start, within } from "./support.ts";

const before = await s.hostSnapshot();
let daemon = await s.startDaemon();
const [one, two] = [await folder("one"), await folder("two")];

const answers = (url: string, text: string) => s.eventually(async () => assert.equal(await s.curl(url), text));
const curlWithin = (cwd: string, url: string) => s.attempt(["devproxy", "run", "curl", "-sm", "10", url], { cwd });
const REFUSED = 7;
const names = async () => (await s.status()).projects.map(({ name }) => name);

s.test("A program sees of its sockets what it would see without devproxy", async () => {
  const probe = ["python3", `${import.meta.dirname}/sockets.py`];
  const plain = await s.run(probe);
  assert.match(plain, /twice EADDRINUSE EADDRINUSE/);
  assert.deepEqual((await within(one, ...probe)).split("\n"), plain.split("\n"));
});

s.test("Node, Redis, a static executable and a UDP server run side by side, in folders with no compose file", async () => {
  await using running = new AsyncDisposableStack();
  for (const cwd of [one, two]) {
    await Deno.writeTextFile(`${cwd}/index.html`, cwd);
    running.use(start(cwd, ...server(3000)));
    running.use(start(cwd, ...server(5173, "::1")));
    running.use(start(cwd, "redis-server", "--save", "", "--bind", "* ::*"));
    running.use(start(cwd, "busybox", "httpd", "-f", "-p", "8080"));
    const udp = `const it = dgram.createSocket("udp6").bind(8125);
      it.on("message", (_, { port, address }) => it.send(process.env.DEVPROXY_PROJECT, port, address))`;
    running.use(start(cwd, "node", "-e", udp));
  }
  for (const [name, cwd] of [["one", one], ["two", two]]) {
    for (const host of [`${name}.localhost`, `${name}.test`]) {
      await answers(`http://${host}:3000`, name);
      await answers(`http://${host}:5173`, name);
      await answers(`http://${host}:8080`, cwd);
    }
    await answers(`http://${name}.localhost`, name);
    await s.eventually(async () => assert.equal(await s.whoUdp(await s.resolve(`${name}.test`), 8125), name));
    await s.eventually(async () =>
      assert.equal(await s.run(["redis-cli", "-h", `${name}.test`, "set", "who", name]), "OK")
    );
  }
  const script = `redis-cli get who; redis-cli -h ::1 get who; curl -s localhost:3000; echo; curl -s 127.0.0.1:5173
    echo; node -e 'const it = dgram.createSocket("udp6"); it.send("?", 8125, "::1");
      it.on("message", (text, { address, port }) => { console.log(text + "", address, port); it.close() })'`;
  // From a folder that is neither's, so that only the cgroup can tell.
  for (const name of ["one", "two"]) {
    const printed = await s.run(["devproxy", "run", "--project", name, "sh", "-c", script], { cwd: "/" });
    assert.deepEqual(printed.split("\n"), [name, name, name, name, `${name} ::1 8125`]);
  }
  // curl turns this name into localhost by itself.
  assert.equal((await curlWithin(one, "two.localhost:3000")).stdout, "two");
  const { ports } = (await s.status()).projects.find(({ name }) => name === "two");
  assert.deepEqual(ports.map(({ port }) => port), [3000, 5173, 6379, 8080, 8125]);
  assert.deepEqual((await s.status()).warnings, []);
});

s.test("curl and browsers reach the project that they name every time, and no other program is taken for one", async () => {
  await using running = new AsyncDisposableStack();
  for (const [name, cwd] of [["one", one], ["two", two]]) {
    await Deno.writeTextFile(`${cwd}/index.html`, `${name}\n`);
    running.use(start(cwd, "busybox", "httpd", "-f", "-p", "3000"));
    await answers(`http://${name}.test:3000`, name);
  }
  await s.eventually(async () => assert.equal(await within(one, "curl", "-s", "two.localhost:3000"), "two"));
  const curls = await within(one, "sh", "-c", "for try in $(seq 30); do curl -sS two.localhost:3000; done");
  assert.deepEqual(curls.split("\n"), Array(30).fill("two"));

  const clients = ["curl", "Chrome_ChildIOT", "Chrome_IOThread", "NetworkService", "Socket Thread", "WebKitNetworkPr"];
  // The kernel keeps 15 bytes of a name.
  const others = clients.flatMap((name) => [name.slice(0, -1), `${name.slice(0, 14)}2`]).concat("curl-and-more");
  const reached = await within(one, "python3", `${import.meta.dirname}/thread_names.py`, ...clients, ...others);
  assert.deepEqual(reached.split("\n"), [...clients.map((it) => `${it}: two`), ...others.map((it) => `${it}: one`)]);
});

s.test("A port whose server has stopped, or has not started, never leads to another copy", async () => {
  await using _theirs = start(two, ...server(3000));
  await using _theirApi = start(two, ...server(8000));
  await using shell = start(one, "sleep", "600");
  const ours = start(one, ...server(3000));
  await Promise.all(["one.test:3000", "two.test:8000"].map((at) => answers(`http://${at}`, at.slice(0, 3))));
  await ours.stop();
  assert.equal((await curlWithin(one, "localhost:3000")).code, REFUSED);
  assert.equal((await curlWithin(one, "localhost:8000")).code, REFUSED);
  assert.equal((await s.attempt(["curl", "-s", "one.test:3000"])).code, REFUSED);

  await shell.stop();
  await s.eventually(async () => assert.deepEqual(await names(), ["two"]));
  assert.match(await s.curl("one.localhost:3000"), /one.*has ended/s);
});

s.test("The machine's localhost serves the other ports, and other processes are not affected", async () => {
  await using _native = Deno.serve({ hostname: "127.0.0.1", port: 9000, onListen() {} }, () => new Response("native"));
  assert.equal((await curlWithin(one, "localhost:9000")).stdout, "native");
  await using _own = start(one, ...server(9000));
  await answers("http://one.test:9000", "one");
  assert.equal((await curlWithin(one, "localhost:9000")).stdout, "one");
  assert.equal(await s.curl("127.0.0.1:9000"), "native");
  // A network namespace of the program's own has a localhost of its own.
  const inner = "ip link set lo up; busybox httpd -p 127.0.0.1:9000 && ss -Hltn";
  assert.match(await within(one, "unshare", "--net", "--pid", "--fork", "sh", "-c", inner), /127\.0\.0\.1:9000/);
});

s.test("Beside Compose", async (t) => {
  const file = {
    services: {
      db: s.whoami({ http: 5432 }, { ports: ["5432:5432"], extra_hosts: ["host.docker.internal:host-gateway"] }),
    },
  };
  await using acme = await s.startProject("acme", file);
  await using widgets = await s.startProject("widgets", file);
  await using _first = start(acme.folder, ...server(3000));
  await using _second = start(widgets.folder, ...server(3000, "localhost"));
  await answers("http://widgets.test:3000", "widgets");

  await t.step("localhost is the project's own database, and its port is in use", async () => {
    for (const host of ["127.0.0.1", "[::1]"]) {
      assert.match((await curlWithin(widgets.folder, `${host}:5432`)).stdout, /^widgets/);
    }
    const { stderr } = await s.attempt(["devproxy", "run", ...server(5432)], { cwd: widgets.folder });
    assert.match(stderr, /EADDRINUSE/);
  });

  await t.step("containers reach their own project's programs", async () => {
    for (const project of [acme, widgets]) {
      const ask = () => project.compose("exec", "db", "wget", "-qO-", "http://host.docker.internal:3000");
      await s.eventually(async () => assert.equal(await ask(), project.name));
    }
  });

  await t.step("a stopped database refuses, and so does one that was removed", async () => {
    for (const action of ["stop", "down"]) {
      await widgets.compose(action, "--timeout", "0");
      assert.equal((await curlWithin(widgets.folder, "localhost:5432")).code, REFUSED);
    }
  });

  await t.step("programs are served again after a stop and after a crash of the daemon", async () => {
    for (const signal of ["SIGTERM", "SIGKILL"] as const) {
      await daemon.stop(signal);
      daemon = await s.startDaemon();
      for (const name of ["acme", "widgets"]) await answers(`http://${name}.localhost:3000`, name);
      assert.equal((await curlWithin(widgets.folder, "localhost:3000")).stdout, "widgets");
    }
    assert.match((await s.attempt(["devproxy", "forget", "widgets"])).stderr, /devproxy run/);
  });
});

s.test("Nothing is left after the last command, nor after a crash and cleanup", async () => {
  await s.eventually(async () => assert.deepEqual(await cgroups(), []));
  await s.eventually(async () => assert.deepEqual(await names(), ["acme", "widgets"]));
  await s.eventually(async () => assert.doesNotMatch(await Deno.readTextFile("/etc/hosts"), /\bhost\.acme|one\./));

  const program = start(one, ...server(3000));
  await answers("http://one.test:3000", "one");
  await daemon.stop("SIGKILL");
  await program.stop();
  assert.equal((await cgroups()).length, 1);
  await s.devproxy("cleanup");
  assert.deepEqual(await cgroups(), []);
  assert.deepEqual(await s.hostSnapshot(), before);
});
