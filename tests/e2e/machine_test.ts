// test-host: both-paths
// test-host: every-kernel
// Published ports as containers, the machine's own addresses and other machines see them, and the router's two ports.
import assert from "node:assert/strict";
import http2 from "node:http2";
import * as s from "../support/mod.ts";

const KERNEL = Deno.env.get("DEVPROXY_FORWARD") === "kernel";
const ETH0 = "192.0.2.2";

const FILE = {
  services: {
    api: s.whoami({ http: "3000,3001", udp: 5353 }, {
      ports: ["3000:3000", "127.0.0.1:3001:3001", "5353:5353/udp"],
      extra_hosts: ["host.docker.internal:host-gateway"],
      labels: {
        "traefik.http.routers.api.rule": "Host(`${COMPOSE_PROJECT_NAME}.example`)",
        "traefik.http.services.api.loadbalancer.server.port": "3000",
      },
    }),
  },
};

const fetchFrom = (container, url) => s.docker("exec", container, "timeout", "20", "wget", "-qO-", url);
const laptop = (...command) => s.attempt(["ip", "netns", "exec", "laptop", ...command]);
const fromLaptop = (...args) => laptop("curl", "-sS", "--max-time", "10", ...args);

s.test("moved ports answer wherever Docker's did", async (t) => {
  await s.run([
    "sh",
    "-ec",
    `
    ip netns add laptop && ip link set eth0-peer netns laptop
    ip -n laptop address add 192.0.2.77/24 dev eth0-peer && ip -n laptop link set eth0-peer up
    ip -n laptop route add default via ${ETH0}
    sed -i '/test-host/d' /etc/hosts && echo '127.0.1.1 test-host' >>/etc/hosts`,
  ]);
  await s.expectHostAsItIs();
  await using _daemon = await s.startDaemon();
  const one = await s.startProject("one", FILE);
  const two = await s.startProject("login_v2", FILE);
  await s.docker("run", "-d", "--name", "loner", "--add-host", "host.docker.internal:host-gateway", "test/whoami");
  const gatewayOf = (name) => s.docker("network", "inspect", "-f", "{{(index .IPAM.Config 0).Gateway}}", name);

  await t.step("each container gets its own project's, and one of no project the owner's", async () => {
    for (const host of ["host.docker.internal", ETH0, await gatewayOf("one_default")]) {
      const answers = ["one-api-1", "login_v2-api-1", "loner"].map((name) => fetchFrom(name, `http://${host}:3000`));
      assert.deepEqual(await Promise.all(answers), ["one", "login_v2", "one"], host);
    }
    const udp = `exec 3<>/dev/udp/${await gatewayOf("bridge")}/5353; echo >&3; head -c 8 <&3`;
    const pid = await s.docker("inspect", "-f", "{{.State.Pid}}", "login_v2-api-1");
    assert.equal(await s.run(["nsenter", "--net", "--target", pid, "timeout", "20", "bash", "-c", udp]), "login_v2");
    await assert.rejects(fetchFrom("one-api-1", "http://host.docker.internal:3001"), /refused/);
  });

  await t.step("a container's very first connection is its project's", async () => {
    const first = await two.compose("run", "--rm", "-T", "api", "wget", "-qO-", "http://host.docker.internal:3000");
    assert.equal(first, "login_v2");
  });

  await t.step("the machine reaches them at its own name and address, by the caller's folder", async () => {
    for (const host of ["test-host", ETH0, await gatewayOf("bridge")]) {
      const from = (cwd) => s.run(["curl", "-sS", `${host}:3000`], { cwd });
      assert.deepEqual([await from("/"), await from(two.folder)], ["one", "login_v2"]);
    }
  });

  await t.step("other machines are served only with lan, and only what the compose file opened", async () => {
    for (const address of [ETH0, await gatewayOf("bridge")]) {
      const { code, stdout } = await fromLaptop(`${address}:3000`);
      // Without nftables the connection is accepted, and closed unread.
      assert(stdout === "" && (KERNEL ? code === 7 : code !== 0), `${address}: ${code} ${stdout}`);
    }
    await s.writeConfig("lan: true\n");
    await s.eventually(async () => assert.equal((await fromLaptop(`${ETH0}:3000`)).stdout, "one"));
    assert.equal((await fromLaptop("-H", "Host: login_v2.example", `${ETH0}:3000`)).stdout, "login_v2");
    assert.equal((await fromLaptop(`${ETH0}:3001`)).code, 7);
    await s.writeConfig("lan: false\n");
    await s.eventually(async () => assert.equal((await fromLaptop(`${ETH0}:3000`)).stdout, ""));
  });

  await t.step("a name works as it is written, also in a label", async () => {
    assert.equal(await s.resolve("login_v2.localhost"), (await s.status()).projects[0].ip);
    assert.equal(await s.curl("login_v2.localhost:3000"), "login_v2");
    assert.equal(await s.curl("-H", "Host: login_v2.example", "localhost:3000"), "login_v2");
  });

  await t.step("HTTP/2 without TLS goes by its authority", async () => {
    const server = http2.createServer((_, response) => response.end("h2c"));
    await new Promise((resolve) => server.listen(50051, ETH0, resolve));
    const relay = (command) => ({ services: { rpc: { image: "test/whoami", command, ports: ["5005:5005"] } } });
    await using _first = await s.startProject("rpc1", relay(["nc", "-lk", "-p", "5005", "-e", "true"]));
    await using _second = await s.startProject("rpc2", relay(["nc", "-ll", "-p", "5005", "-e", "nc", ETH0, "50051"]));
    await s.eventually(async () => assert.equal(await s.curl("--http2-prior-knowledge", "rpc2.localhost:5005"), "h2c"));
    server.close();
  });

  await t.step("a proxy that the user runs gets the hosts that others declare for it", async () => {
    const volumes = ["/var/run/docker.sock:/var/run/docker.sock:ro"];
    await using _edge = await s.startProject("edge", {
      services: { proxy: s.whoami({ http: 80 }, { ports: ["80:80"], volumes }) },
    });
    await s.eventually(async () => assert.equal(await s.curl("-H", "Host: one.example", "localhost"), "edge"));
    assert.match(await s.curl("devproxy.localhost/ping"), /pong/);
  });

  await t.step("a server on the host can bind ports 80 and 443, and the router comes back when it leaves", async () => {
    const routed = async (...args) => assert.equal(await s.curl(...args, "-H", "Host: one.example"), "one");
    for (const url of ["127.0.0.1", "[::1]", "one.test"]) await s.eventually(() => routed("-g", url));
    if (!KERNEL) await Promise.all([one, two].map((project) => project.compose("stop", "--timeout", "0")));
    const servers = [];
    for (const port of [80, 443]) {
      const serve = () => Deno.serve({ hostname: "::", port, onListen() {} }, () => new Response("native"));
      servers.push(KERNEL ? serve() : await s.eventually(serve));
      await s.eventually(async () => assert.equal(await s.curl("-4", `http://localhost:${port}`), "native"));
      assert.equal(await s.curl("-6", `http://localhost:${port}`), "native");
    }
    await Promise.all(servers.map((server) => server.shutdown()));
    await one.up();
    await s.eventually(() => routed("localhost"));
  });
});
