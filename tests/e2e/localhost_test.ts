// test-host: both-paths
import assert from "node:assert/strict";
import * as s from "../support/mod.ts";

const APP = `
const name = Deno.env.get("NAME");
const serve = (request) => {
  if (!request.headers.has("upgrade")) {
    const script = "new WebSocket('ws://' + location.host).onmessage = (event) => live.textContent = event.data";
    return new Response("<h1>" + name + "</h1><p id=live></p><script>" + script + "</script>", { headers: { "content-type": "text/html" } });
  }
  const { socket, response } = Deno.upgradeWebSocket(request);
  socket.onopen = () => socket.send("live from " + name);
  return response;
};
Deno.serve({ port: 3000 }, serve);
Deno.serve({ port: 8443, cert: Deno.readTextFileSync("/tls/cert"), key: Deno.readTextFileSync("/tls/key") }, serve);
`;

const FILE = {
  services: {
    web: {
      image: "test/deno",
      init: true,
      command: ["deno", "run", "--allow-all", "/app.js"],
      environment: { NAME: "${COMPOSE_PROJECT_NAME}" },
      volumes: ["./app.js:/app.js", "/tmp/tls:/tls"],
      ports: ["3000:3000", "8443:8443"],
    },
    db: s.whoami({ tcp: 5432, greet: "3306,4000", udp: 5353 }, {
      container_name: "shop-db",
      ports: ["5432:5432", "3306:3306", "4000:4000", "5353:5353/udp"],
    }),
  },
};

const NAMES = ["main", "feature", "hotfix"];
const heading = async (...args) => /<h1>(.*)<\/h1>/.exec(await s.curl(...args))?.[1];
const owners = async () => [...new Set((await s.status()).localhost.map(({ owner }) => owner))];

async function answer(connection) {
  while (true) {
    const line = await connection.readLine();
    if (line.includes("<h1>")) return /<h1>(.*)<\/h1>/.exec(line)[1];
  }
}

s.test("three worktrees of one compose file share localhost", async (t) => {
  await s.run([
    "sh",
    "-c",
    "mkdir /tmp/tls && cd /tmp/tls && openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=app -keyout key -out cert",
  ]);
  let daemon = await s.startDaemon();
  const projects = [];
  for (const name of NAMES) {
    projects.push(await s.startProject(name, FILE, { files: { "app.js": APP.replace("</script>", "</script>\\n") } }));
  }
  const [main, feature] = projects;
  for (const name of NAMES) {
    await s.eventually(async () => assert.equal(await heading("-k", `https://${name}.test:8443`), name));
  }

  await t.step("curl gets each one's own page, by Host and by TLS server name", async () => {
    for (const name of NAMES) {
      for (const host of [`${name}.localhost`, `${name}.test`, `web.${name}.localhost`, `any.${name}.localhost`]) {
        assert.equal(await heading(`http://${host}:3000`), name);
      }
      assert.equal(await heading("--ipv6", `http://${name}.localhost:3000`), name);
      assert.equal(await heading("--insecure", `https://${name}.localhost:8443`), name);
    }
  });

  await t.step("Chromium gets each one's own page, with a live WebSocket", async () => {
    await using browser = await s.launchBrowser();
    const page = await browser.newPage();
    for (const name of NAMES) {
      for (const domain of ["localhost", "test"]) {
        await page.goto(`http://${name}.${domain}:3000`);
        assert.equal(await page.textContent("h1"), name);
        assert.equal(await page.textContent("#live:not(:empty)"), `live from ${name}`);
      }
    }
  });

  await t.step("a server that speaks first is heard, on any port", async () => {
    for (const port of [3306, 4000]) {
      using connection = await s.connect("127.0.0.1", port);
      assert.equal(await connection.readLine(), "main");
      assert.equal(await connection.who(), "main");
    }
  });

  await t.step("a connection opened ahead of need reaches the project that it later names, in pieces", async () => {
    using connection = await s.connect("127.0.0.1", 3000);
    // The listener has given up waiting once it has asked the owner whether it speaks first.
    const [address] = (await s.status()).projects.find(({ name }) => name === "main").ports[0].target.split(":");
    await s.eventually(async () =>
      assert.match(await s.run(["ss", "-Htnp", "dst", `${address}:3000`]), new RegExp(`pid=${daemon.pid},`))
    );
    connection.socket.setNoDelay(true);
    for (const piece of ["G", "ET / HT", "TP/1.1\r\nHo", "st: hotfix.local", "host:3000\r", "\n\r\n"]) {
      await connection.send(piece);
      await s.eventually(async () =>
        assert.doesNotMatch(await s.run(["ss", "-Htn", "src", "127.0.0.1:3000"]), /^ESTAB\s+[1-9]/m)
      );
    }
    assert.equal(await answer(connection), "hotfix");
  });

  await t.step("localhost follows use, for TCP and UDP, and across a restart", async () => {
    using earlier = await s.connect("localhost", 5432);
    using flow = s.udpClient("127.0.0.1", 5353);
    assert.deepEqual([await earlier.who(), await flow.who(), await owners()], ["main", "main", ["main"]]);
    assert.match(await s.devproxy("use", "feature"), /^3000 +feature \(chosen\) +hotfix, main$/m);
    assert.deepEqual([await heading("localhost:3000"), await flow.who(), await s.whoUdp("::1", 5353)], [
      "feature",
      "feature",
      "feature",
    ]);
    assert.equal(await earlier.who(), "main");
    await daemon.stop();
    daemon = await s.startDaemon();
    assert.equal(await s.who("localhost", 5432), "feature");
    assert.match((await s.attempt(["devproxy", "use", "featur"])).stderr, /The nearest is "feature"/);
  });

  await t.step("a stopped project is refused, and never answered by another", async () => {
    await feature.compose("stop", "--timeout", "0");
    await s.eventually(async () =>
      assert.match(await s.curl("-i", "feature.localhost:3000"), /^HTTP\/1.1 503.*feature is stopped/s)
    );
    assert.match(await s.curl("localhost:3000"), /means feature, which was chosen.*devproxy use main/s);
    await assert.rejects(heading("-k", "https://feature.localhost:8443"), /unrecognized name/);
    for (const host of ["localhost", "feature.localhost", "feature.test"]) await assert.rejects(s.who(host, 5432));
    assert.equal(await heading("main.localhost:3000"), "main");
  });

  await t.step("ownership stays through a recreate, and moves when the owner is forgotten", async () => {
    await s.devproxy("use", "--clear");
    await main.up("--force-recreate", "db");
    assert.deepEqual(await owners(), ["main"]);
    await Promise.all([main, feature].map((project) => project.compose("down", "--timeout", "0")));
    await assert.rejects(s.who("localhost", 5432));
    await s.devproxy("forget", "main");
    await s.reaches("localhost", 5432, "hotfix");
  });

  await t.step("the listener works on a host without IPv6", async () => {
    await daemon.stop();
    await s.run(["sysctl", "-w", "net.ipv6.conf.lo.disable_ipv6=1"]);
    await s.expectHostAsItIs();
    daemon = await s.startDaemon();
    assert.equal(await heading("hotfix.localhost:3000"), "hotfix");
    assert.deepEqual(await s.warningCodes(), []);
  });
});
