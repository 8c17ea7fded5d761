import assert from "node:assert/strict";
import { programAddresses } from "../../../../src/plan/run/addresses.ts";
import { chooseProject } from "../../../../src/plan/run/joining.ts";
import { codes, member, planFor, stopped } from "../world.ts";

const at = (folder) => ({ workingDir: folder, directory: folder, folder });

/** Plans for commands that listen on the given ports, after a first plan has leased their addresses. */
function planWith(listening: Record<string, number[]>, containers = [], leases = undefined) {
  const commands = Object.keys(listening).map((project) => ({
    project,
    started: 500,
    location: at(`/code/${project}`),
  }));
  const first = planFor(containers, { ...leases && { leases }, facts: { programs: { commands, sockets: [] } } });
  const sockets = first.projects.flatMap(({ name, ip }) =>
    (listening[name] ?? []).map((port) => ({
      project: name,
      address: programAddresses(ip).ipv4,
      port,
      protocol: "tcp",
    }))
  );
  return planFor(containers, { leases: first.leases, facts: { programs: { commands, sockets } } });
}

const ownPorts = ({ ownLocalhosts }, name) =>
  ownLocalhosts.find(({ project }) => project === name).ports.toSorted((a, b) => a.port - b.port)
    .map(({ port, published }) => published ? `${port} published` : String(port));
const frontPort = ({ http }) => http.routes.find(({ host }) => host.value === "one.localhost").target.upstreams[0].port;

Deno.test("A program's port is forwarded from its project's address, and is on localhost", () => {
  const plan = planWith({ one: [3000], two: [3000] });
  const [{ ip, folders }] = plan.projects;
  assert.deepEqual(folders, ["/code/one"]);
  assert.equal(plan.forwards.find(({ address }) => address === ip).targets[0].address, programAddresses(ip).ipv4);
  assert.deepEqual(plan.localhost.map(({ port, projects }) => [port, projects]), [[3000, ["one", "two"]]]);
  assert.deepEqual(codes(plan), []);
});

Deno.test("A program takes the port and the front page of a stopped container, with no warning", () => {
  const plan = planWith({ one: [3000] }, [stopped(member("one", "web", { ports: ["3000:80"] }))]);
  assert.equal(plan.projects[0].ports.find(({ port }) => port === 3000).service, "(host)");
  assert.deepEqual([frontPort(plan), codes(plan)], [3000, []]);
});

Deno.test("The front page is the front end's dev server rather than the API or the debugger", () => {
  assert.equal(frontPort(planWith({ one: [3000, 5173, 9229] })), 5173);
});

Deno.test("A command's localhost keeps its project's ports and its copies' programs, and leaves it the router", () => {
  const containers = [
    member("one", "db", { ports: ["5432:5432"] }),
    member("one", "web", { ports: ["8080:80"], stamp: { address: "127.255.0.1", label: "one" } }),
    member("two", "db", { ports: ["5432:5432", "6379:6379"] }),
  ];
  const plan = planWith({ one: [5173], two: [3000], other: [8000] }, containers);
  assert.deepEqual(ownPorts(plan, "one"), ["3000", "5173", "5432 published", "8080 published"]);
  assert.deepEqual(ownPorts(plan, "other"), ["8000"]);
});

Deno.test("curl and browsers within a command reach the project that they name, and otherwise their own", () => {
  const relayOf = ({ ownLocalhosts }) =>
    ownLocalhosts.find(({ project }) => project === "two").ports.find(({ port }) => port === 3000).webRelay;
  const relay = relayOf(planWith({ one: [3000], two: [3000], three: [] }));
  const reached = (clues) => relay.destination(relay.addresses[0], clues).project;
  assert.equal(reached({ host: "one.localhost" }), "one");
  assert.equal(reached({ host: "localhost", page: "one.localhost" }), "one");
  assert.equal(reached({ host: "three.localhost" }), undefined);
  for (const host of [undefined, "localhost", "two.localhost", "tenant.localhost", "one.test"]) {
    assert.equal(reached({ host }), "two");
  }
  assert.equal(relayOf(planWith({ two: [3000] })), undefined);
  assert.equal(relayOf(planWith({ one: [3000, 5173], two: [5173] })), undefined);
});

Deno.test("A closed port refuses while the project has commands, and all goes with the last of them", () => {
  const containers = [member("two", "db")];
  const closed = planWith({ one: [], two: [] }, containers, planWith({ one: [3000], two: [3000] }, containers).leases);
  assert.deepEqual([ownPorts(closed, "one"), closed.forwards, codes(closed)], [["3000"], [], []]);
  const { projects, leases } = planFor(containers, { leases: closed.leases });
  assert.deepEqual(projects.map(({ name, services }) => [name, services.length]), [["two", 1]]);
  assert.deepEqual(leases.ended, ["one"]);
});

Deno.test("A command joins its folder's project, and never one that only has the same name", () => {
  const { projects, leases } = planWith({ shop: [] });
  const choose = (directory, folder, rest = {}) =>
    chooseProject({ directory, location: at(folder), marked: true, name: "web", ...rest }, projects, leases.projects);
  assert.deepEqual(choose("/code/shop/apps/web", "/code/shop"), { project: "shop" });
  assert.deepEqual(choose("/code/shop/web", "/code/shop/web", { marked: false }), { project: "shop" });
  assert.deepEqual(choose("/code/shop/web", "/code/shop/web"), { project: "web", location: at("/code/shop/web") });
  assert.deepEqual(choose("/x", "/x", { project: "shop.test" }), { project: "shop", location: undefined });
  assert.match(choose("/old/shop", "/old/shop", { name: "shop" }).message, /the project in \/code\/shop/);
  assert.match(choose("/x", "/x", { project: "a/b" }).message, /not a project name/);
  assert.match(choose("/", "/", { name: "" }).message, /gives no project name/);
});
