// The gateway's judgement of a start, while not all is known of the containers.
import assert from "node:assert/strict";
import { CopyRefusals } from "../../../src/daemon/copy_refusals.ts";
import { setLogLevel } from "../../../src/system/log.ts";
import { member, stopped } from "../plan/world.ts";

setLogLevel("error");
const data = [{ kind: "volume", name: "shop_data", location: "volume:shop_data" }];
const db = (project) => member(project, "db", { ports: ["5432:5432"], data });

Deno.test("a database's start waits for a copy that the engine has yet to describe, and is then refused", async () => {
  const second = stopped(db("two"));
  const containers = [second];
  const watcher = { containers: () => [...containers], settle: () => Promise.resolve(containers.push(db("one"))) };
  await assert.rejects(new CopyRefusals({ watcher }).admitStart(second.id), /second writer/);
});

Deno.test("a container without a database's files does not wait for that", async () => {
  const web = stopped(member("two", "web"));
  const watcher = { containers: () => [web], settle: () => assert.fail("it waited") };
  await new CopyRefusals({ watcher }).admitStart(web.id);
});

/** A line of the engine's list. */
const listed = (project, { mount, labels, ...rest } = {}) => ({
  Id: `${project}-id`,
  Names: [`/${project}-db`],
  State: "running",
  Ports: [{ IP: "0.0.0.0", PrivatePort: 5432, PublicPort: 5432, Type: "tcp" }],
  Labels: { "com.docker.compose.project": project, "com.docker.compose.service": "db", ...labels },
  Mounts: [{ Type: "volume", Name: "shop_data", RW: true, ...mount }],
  ...rest,
});
const clientWith = (list) => ({
  docker: { listContainers: () => Promise.try(list), getVolume: () => ({ inspect: () => Promise.resolve({}) }) },
});
const HARMLESS = [{ mount: { RW: false } }, { mount: { Name: "other" } }, { labels: { "devproxy.overlap": "allow" } }];

Deno.test("a container that stays undescribed counts as a writer of what the engine's list says it mounts", async () => {
  const second = stopped(db("two"));
  const judge = (stuck) => {
    const unreadable = new Map([[stuck.Id, "no answer"]]);
    const inventory = { unreadable, awaited: new Set(), client: clientWith(() => [stuck]) };
    return new CopyRefusals({ watcher: { containers: () => [second], settle() {}, inventory } }).admitStart(second.id);
  };
  await assert.rejects(judge(listed("one", { State: "exited" })), /one's container one-id may be writing.*"shop_data"/);
  await judge(listed("two"));
  for (const difference of HARMLESS) await judge(listed("one", difference));
});

Deno.test("a container that is itself undescribed is refused only beside what may be its copy", async () => {
  const find = (reference, list, projects = ["one", "two"]) => {
    const inventory = { find: () => Promise.reject(new Error("no answer")), client: clientWith(list) };
    const state = { watcher: { settle() {}, inventory }, store: { leases: { projects } } };
    return new CopyRefusals(state).findToStart(reference);
  };
  const beside = (difference) => () => [listed("one", difference), listed("two", { State: "created" })];
  for (const reference of ["two-db", "two-i"]) {
    await assert.rejects(find(reference, beside()), /Did not start two-db:.*beside one's db.*no answer/);
  }
  for (const difference of [...HARMLESS, { State: "exited" }, { Ports: [] }]) await find("two-db", beside(difference));
  await find("outside-compose", beside());
  await assert.rejects(find("two-db", beside({ labels: { "com.docker.compose.service": "pg" } })), /beside one's pg/);
  const run = { Ports: [], labels: { "com.docker.compose.oneoff": "True" } };
  await assert.rejects(find("two-db", beside(run)), /beside one's db/);

  const network = { Mounts: [], NetworkSettings: { Networks: { shop_back: {} } } };
  await assert.rejects(find("two-db", () => [listed("one", network), listed("two", network)]), /beside one's db/);
  await find("two-db", () => [listed("one", { ...network, Ports: [] }), listed("two", network)]);
  const failing = () => assert.fail("no list either");
  await assert.rejects(find("two-db", failing), /beside another project/);
  await find("two-db", failing, ["two"]);
});
