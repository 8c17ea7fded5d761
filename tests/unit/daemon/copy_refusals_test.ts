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

Deno.test("a container that stays undescribed counts as a writer of what the engine's list says it mounts", async () => {
  const second = stopped(db("two"));
  const judge = (project, mount, labels = {}) => {
    const Labels = { "com.docker.compose.project": project, "com.docker.compose.service": "db", ...labels };
    const Mounts = [{ Type: "volume", Name: "shop_data", RW: true, ...mount }];
    const docker = {
      listContainers: () => Promise.resolve([{ Id: "stuck", Labels, Mounts }]),
      getVolume: () => ({ inspect: () => Promise.resolve({}) }),
    };
    const inventory = { unreadable: new Map([["stuck", "no answer"]]), awaited: new Set(), client: { docker } };
    return new CopyRefusals({ watcher: { containers: () => [second], settle() {}, inventory } }).admitStart(second.id);
  };
  await assert.rejects(judge("one"), /one's container stuck may be writing to the same volume, "shop_data"/);
  await judge("two");
  await judge("one", { RW: false });
  await judge("one", { Name: "other_data" });
  await judge("one", {}, { "devproxy.overlap": "allow" });
});

Deno.test("a start that cannot be judged is refused, unless there are too few projects for a copy", async () => {
  const find = (projects, watcher) =>
    new CopyRefusals({ watcher: { connected: true, settle() {}, ...watcher }, store: { leases: { projects } } })
      .findToStart("shop-db");
  const silent = { inventory: { find: () => Promise.reject(new Error("no answer")) } };
  await assert.rejects(find(["one", "two"], silent), /Did not start shop-db.*no answer/);
  await assert.rejects(find(["one", "two"], {}), /yet to list its containers/);
  assert.equal(await find(["one"], silent), undefined);
  assert.equal(await find(["one", "two"], { inventory: { find: () => Promise.resolve() } }), undefined);
});
