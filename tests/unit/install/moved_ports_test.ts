import assert from "node:assert/strict";
import { describeMovedPorts } from "../../../src/install/moved_ports.ts";
import { noLeases } from "../../../src/plan/leases.ts";

function container(project, service, options = {}) {
  const { folder = `/srv/${project}`, moved = true, running = true, port = 8080, oneOff, ...rest } = options;
  return {
    name: `${project}-${service}-1`,
    running,
    network: { mode: "own" },
    created: 0,
    member: { project, folder, oneOff },
    bound: [{ hostAddress: moved ? "127.10.1.1" : "0.0.0.0", hostPort: port, protocol: "tcp" }],
    asked: [{ port: 80, hostAddress: "0.0.0.0", hostPort: port, protocol: "tcp", moved }, {
      port: 53,
      protocol: "udp",
      moved,
    }],
    labels: {
      "com.docker.compose.project": project,
      "com.docker.compose.project.working_dir": folder,
      "com.docker.compose.service": service,
      "com.docker.compose.project.config_files": `${folder}/compose.yaml,/srv/extra.yaml`,
    },
    ...rest,
  };
}

Deno.test("nothing is said when no port was moved", () => {
  assert.deepEqual(describeMovedPorts([container("acme", "db", { moved: false })]), []);
});

Deno.test("each project gets one command, which leaves a stopped project stopped and quotes its folder", () => {
  const lines = describeMovedPorts([
    container("widgets", "db", { folder: "/srv/it's $(here)", running: false }),
    container("acme", "web"),
    container("acme", "db"),
    container("acme", "kept", { moved: false }),
  ]);
  assert.deepEqual(lines.filter((line) => line.startsWith(" ")).map((line) => line.trim()), [
    "acme-db-1: 8080, 53/udp",
    "acme-web-1: 8080, 53/udp",
    "widgets-db-1: 8080, 53/udp",
    "cd /srv/acme && docker compose -p acme -f compose.yaml -f /srv/extra.yaml up -d --no-deps --force-recreate db web",
    "cd '/srv/it'\\''s $(here)' && docker compose -p widgets -f compose.yaml -f /srv/extra.yaml " +
    "up --no-start --no-deps --force-recreate db",
  ]);
});

Deno.test("a container on a recreated one's network is recreated with it", () => {
  const sidecar = { ...container("acme", "vpn"), asked: [], network: { mode: "shared", owner: "acme-web-1" } };
  assert.match(describeMovedPorts([container("acme", "web"), sidecar]).at(-1), /--force-recreate vpn web$/);
});

const db = (project, options) => container(project, "db", options);

/** The advice after the list of containers, with each step of a command cut down to its point. */
function advice(containers, facts) {
  const all = { leases: noLeases(), worktrees: new Map(), goneFolders: [], listeners: [], ...facts };
  const lines = describeMovedPorts(containers, all).filter((line) =>
    !/^(These| +\S+: |Recreate them|Set any)/.test(line)
  );
  const noise =
    /^ +(cd \S+ && )?|docker compose [^&]* config --quiet [^&]*&& |docker (compose -p )?| -f \S+| --no-deps --force-recreate/g;
  return lines.map((line) => line.replace(noise, ""));
}

const runner = (containers, facts) => /(\w+) up -d/.exec(advice(containers, facts).join())[1];

Deno.test("a project yields only to one that goes on running, and only over a port that both are using", () => {
  const [web, idle] = [(project) => container(project, "web", { port: 3000 }), db("d", { running: false })];
  assert.deepEqual(advice([db("a"), db("b"), web("b"), web("c"), idle]), [
    "The commands below stop b, since a gets port 8080.",
    "b stop && a up -d db",
    "c up -d web",
    "d up --no-start db",
    "b up --no-start db web",
  ]);
});

Deno.test("the main worktree runs, or else the port's owner, or else the oldest, but never a stopped project", () => {
  const pair = [db("a", { created: 2 }), db("b", { created: 1 })];
  assert.equal(runner(pair), "b");
  const claims = ["a", "b"].map((project) => ({ project, port: 8080, protocol: "tcp" }));
  const leases = { ...noLeases(), claims };
  assert.equal(runner(pair, { leases }), "a");
  const worktreesOf = (repository) =>
    new Map([["/srv/a", { repository, isMain: false }], ["/srv/b", { repository: "shop", isMain: true }]]);
  assert.equal(runner(pair, { leases, worktrees: worktreesOf("shop") }), "b");
  assert.equal(runner(pair, { leases, worktrees: worktreesOf("unrelated") }), "a");
  assert.equal(runner([db("a"), db("b", { running: false })], { worktrees: worktreesOf("shop") }), "a");
  assert.equal(runner(pair, { goneFolders: ["/srv/b"] }), "a");
});

Deno.test("a container name is freed for the project that runs, with or without a port", () => {
  const own = db("a", { name: "db-a", askedName: "db", asked: [], bound: [] });
  const other = db("b", { name: "db", asked: [], bound: [] });
  assert.deepEqual(advice([own, other]), [
    "The commands below stop b, since a gets the name db.",
    "b stop && rename db db-b && a up -d db",
  ]);
  assert.deepEqual(advice([own, { ...other, running: false }]), ["rename db db-b && a up -d db"]);
  assert.equal(advice([own, { ...other, created: -1 }]).at(-1), "a stop");
});

Deno.test("neither a compose run nor a restart policy keeps the port that a project has given up", () => {
  const run = db("b", { name: "b-run", oneOff: true });
  assert.equal(advice([db("a"), run]).at(-1), "b stop && stop b-run && a up -d db");
  const named = [db("a", { name: "db" }), db("b", { name: "db-b", askedName: "db", restarts: true })];
  assert.equal(advice(named).at(-1), "b stop && update --restart unless-stopped db-b && a up -d db");
});

Deno.test("nothing is stopped or recreated for a port that no project can have", () => {
  const listeners = [{ address: "127.0.0.1", port: 8080, protocol: "tcp" }];
  assert.deepEqual(advice([db("a"), db("b")], { listeners }), [
    "a is not recreated, since another program listens on port 8080.",
    "b is not recreated, since a asks for port 8080 too.",
  ]);
  const plain = db("plain", { name: "plain", moved: false, member: undefined, labels: {} });
  assert.deepEqual(advice([db("a"), plain]), ["a is not recreated, since the container plain has port 8080."]);
});
