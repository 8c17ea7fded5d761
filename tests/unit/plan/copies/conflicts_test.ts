import assert from "node:assert/strict";
import { Conflicts } from "../../../../src/plan/copies/conflicts.ts";
import { isDataPath } from "../../../../src/plan/copies/data_paths.ts";
import { describeRefusal } from "../../../../src/plan/copies/refusal.ts";
import { codes, member, planFor, stopped } from "../world.ts";

const data = [{ kind: "volume", name: "shop_data", location: "volume:shop_data" }];
const db = (project, rest) => member(project, "db", { ports: ["5432:5432"], data, ...rest });
const on = (network, ...aliases) => ({ attachments: [{ network, address: "172.20.0.2", internal: false, aliases }] });

/** The kinds of conflict that the first container has. */
const kinds = (...containers) => new Conflicts(containers).of(containers[0]).map(({ kind }) => kind);

Deno.test("a second writer conflicts only while the first runs, or is about to again", () => {
  assert.deepEqual(kinds(db("two"), db("one")), ["data"]);
  assert.deepEqual(kinds(db("two"), stopped(db("one"))), []);
  assert.deepEqual(kinds(db("two"), { ...stopped(db("one")), inactive: { state: "restarting" } }), ["data"]);
  assert.deepEqual(kinds(db("one"), db("one")), []);
});

Deno.test("projects are copies by any service's host port or container name", () => {
  const quiet = (project, rest) => db(project, { ports: [5432], ...rest });
  const web = (project) => stopped(member(project, "web", { ports: ["3000:80"] }));
  assert.deepEqual(kinds(quiet("two"), quiet("one")), []);
  assert.deepEqual(kinds(quiet("two"), quiet("one"), web("one"), web("two")), ["data"]);
  assert.deepEqual(kinds(quiet("two", { name: "db-two", askedName: "db" }), quiet("one", { name: "db" })), ["data"]);
  assert.deepEqual(kinds(quiet("two", { name: "db-two" }), quiet("one", { name: "db-one" })), []);
});

Deno.test("ports that plain Docker can bind together make no copies", () => {
  const at = (project, hostAddress) => {
    const container = db(project);
    return { ...container, asked: [{ ...container.asked[0], hostAddress }] };
  };
  assert.deepEqual(kinds(db("two", { ports: ["5433:5432"] }), db("one")), []);
  assert.deepEqual(kinds(db("two", { ports: ["5432:5432/udp"] }), db("one")), []);
  assert.deepEqual(kinds(db("two", { ports: [":5432"] }), db("one", { ports: [":5432"] })), []);
  assert.deepEqual(kinds(at("two", "127.0.0.2"), at("one", "127.0.0.3")), []);
  assert.deepEqual(kinds(at("two", "127.0.0.1"), db("one")), ["data"]);
});

Deno.test("another service may use the data, unless it is the same one under another name", () => {
  const ports = ["5432:5432"];
  assert.deepEqual(kinds(member("two", "backup", { data }), stopped(db("two")), db("one")), []);
  assert.deepEqual(kinds(member("two", "postgres", { data, ports }), db("one")), ["data"]);
});

const unaware = { data: [], otherWrites: data };

Deno.test("files that either copy knows to be a database's are a database's for both", () => {
  assert.deepEqual(kinds(db("two", unaware), db("one")), ["data"]);
  assert.deepEqual(kinds(db("two"), db("one", unaware)), ["data"]);
  assert.deepEqual(kinds(db("two", unaware), db("one", unaware)), []);
});

Deno.test("a job counts as the database that waits for it, or whose volumes it takes", () => {
  const init = member("two", "init", unaware);
  const after = (service, untilDone = false) => ({ dependsOn: [{ service, untilDone }] });
  const waiting = (project, rest) => db(project, { ...after("init", true), ...rest });
  assert.deepEqual(kinds(init, stopped(waiting("two")), db("one")), ["data"]);
  assert.deepEqual(kinds(member("two", "init", { data, ports: [5432] }), stopped(waiting("two")), db("one")), ["data"]);
  assert.deepEqual(kinds(db("one"), init, stopped(waiting("two"))), ["data"]);
  const seed = stopped(member("two", "seed", after("init")));
  assert.deepEqual(kinds(init, seed, stopped(db("two", after("seed"))), db("one")), ["data"]);
  const own = stopped(db("two"));
  assert.deepEqual(kinds({ ...init, volumesFrom: [own.id] }, own, db("one")), ["data"]);
  const run = member("two", "init", { ...unaware, oneOff: true });
  assert.deepEqual(kinds(run, stopped(member("one", "init")), waiting("one", { image: "postgres" })), ["data"]);

  const backup = (project) => member(project, "backup", { data, ...after("db") });
  assert.deepEqual(kinds(backup("two"), own, db("one"), stopped(backup("one"))), []);
  assert.deepEqual(kinds(init, stopped(waiting("two", { ports: [] })), db("one")), []);
  assert.deepEqual(kinds(init, stopped(waiting("two", { labels: { "devproxy.overlap": "allow" } })), db("one")), []);
});

Deno.test("a job counts when it is started alone, built by each copy, or made from the database's image", () => {
  const waits = { dependsOn: [{ service: "init", untilDone: false }], image: "postgres" };
  const built = (project, rest) =>
    member(project, "init", { ...unaware, image: `${project}-init`, builtBy: { project, service: "init" }, ...rest });
  for (const oneOff of [true, false]) {
    assert.deepEqual(kinds(built("two", { oneOff }), db("one", waits)), ["data"]);
  }
  assert.deepEqual(kinds(built("two", { ports: [5432] }), stopped(db("two", waits)), db("one", waits)), ["data"]);
  const quiet = { ...waits, ports: [5432], name: "db" };
  assert.deepEqual(kinds(built("two", { ports: [5432] }), stopped(db("two", quiet)), db("one", quiet)), ["data"]);
  const builtDb = (project, rest) =>
    db(project, { image: `${project}-db`, builtBy: { project, service: "db" }, ...rest });
  assert.deepEqual(kinds(builtDb("two", { oneOff: true, ports: [] }), builtDb("one")), ["data"]);
});

Deno.test("a service that only uses what a job has prepared is no database", () => {
  const dependsOn = [{ service: "certs", untilDone: true }];
  const web = (project) => member(project, "web", { ports: ["8001:8000"], ...unaware, dependsOn });
  const certs = (project) => member(project, "certs", { data });
  assert.deepEqual(kinds(certs("two"), stopped(web("two")), web("one"), stopped(certs("one"))), []);
  assert.deepEqual(kinds(web("two"), stopped(certs("two")), web("one"), stopped(certs("one"))), []);
});

Deno.test("compose run counts as its service, which is assumed to be the other's until it has been created", () => {
  const run = member("two", "db", { data, oneOff: true });
  assert.deepEqual(kinds(run, db("one")), ["data"]);
  assert.deepEqual(kinds(db("one"), run), ["data"]);
  assert.deepEqual(kinds(run, db("one", { ports: [] })), []);
  assert.deepEqual(kinds(run, stopped(db("two", { ports: ["5433:5432"] })), db("one")), []);
});

Deno.test("the label on either container lifts a conflict", () => {
  const labels = { "devproxy.overlap": " Allow" };
  const shared = on("common", "db");
  assert.deepEqual(kinds(db("two", shared), db("one", shared)), ["data", "name"]);
  assert.deepEqual(kinds(db("two", { ...shared, labels }), db("one", shared)), []);
  assert.deepEqual(kinds(db("two", shared), db("one", { ...shared, labels })), []);
});

Deno.test("no container of a copy may join a network on which one of its project's names means the other", () => {
  const holder = (project, network = "common", name = "db") => db(project, { data: [], ...on(network, name) });
  const migrate = member("two", "migrate", on("common", "migrate"));
  assert.deepEqual(kinds(migrate, stopped(holder("two")), holder("one")), ["name"]);
  assert.deepEqual(kinds(holder("two", "common", "other"), holder("one")), []);
  assert.deepEqual(kinds(holder("two", "bridge"), holder("one", "bridge")), []);
  assert.deepEqual(kinds(member("two", "db", on("common", "db")), holder("one")), []);
});

Deno.test("running pairs get one warning each, which is critical for copies alone", () => {
  const shared = on("common", "db");
  const { warnings } = planFor([db("one", shared), db("two", { ...shared, folder: "/src/my two" })]);
  assert.deepEqual(codes({ warnings }), ["volume-shared", "network-shared"]);
  assert.match(warnings[0].fix, /docker compose -p two stop && cd '\/src\/my two' && devproxy isolate$/);
  assert.deepEqual(codes(planFor([db("one"), db("two", { ports: [] })])), ["data-shared"]);
});

Deno.test("a refusal names both projects, the thing shared, and the files to isolate", () => {
  const labels = { "com.docker.compose.project.config_files": "/two/compose.yaml,/two/dev.yaml" };
  const refusal = (two, one) => describeRefusal(new Conflicts([two, one]).of(two)[0]);
  const { message, fix } = refusal(db("two", { folder: "/two", labels }), db("one"));
  assert.match(message, /two's db: one's db .* "shop_data"/);
  assert.match(fix, /cd \/two && devproxy isolate -f compose.yaml -f dev.yaml$/);
  assert.match(refusal(db("two", { folder: "/a" }), db("one", { folder: "/a" })).fix, /docker compose -p one stop$/);
});

Deno.test("data is at a well-known path, or at or above a declared volume that is no cache", () => {
  const imageVolumes = ["/srv/db/files/", "/home/gradle/.gradle", "/var/cache/apt", "/run/app", "/app/node_modules"];
  const isData = (target) => isDataPath(target, { imageVolumes, env: { PGDATA: "/pg/17" } });
  const yes = [
    "/var/lib/postgresql",
    "/var/lib/mysql/",
    "/data/db",
    "/bitnami/redis",
    "/srv/db/files",
    "/srv/db",
    "/pg",
  ];
  const no = [
    "/srv/d",
    "/srv/db/files/a",
    "/home/gradle",
    "/var/cache",
    "/run",
    "/app",
    "/var/run/docker.sock",
    "/database",
  ];
  assert.deepEqual([yes.filter(isData), no.filter(isData)], [yes, []]);
});
