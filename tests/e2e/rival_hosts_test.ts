// Copies of a project declare the same hosts, and the router chooses among them as localhost does.
import assert from "node:assert/strict";
import * as s from "../support/mod.ts";

const serving = (host, path = "/") =>
  s.whoami({ http: 3000 }, { environment: { VIRTUAL_HOST: host, VIRTUAL_PATH: path, VIRTUAL_PORT: "3000" } });
const FILE = {
  services: { web: serving("shop.test,shop.localhost,app.one.test,api.site.test"), api: serving("shop.test", "/api") },
};

let daemon = await s.startDaemon();
const one = await s.startProject("one", FILE);
const two = await s.startProject("two", FILE);
const site = await s.startProject("site", { services: { docs: serving("shop.test", "/docs") } });
const NOWHERE = { folder: "/" };

/** The project that answered, or the status of a refusal. */
async function ask({ folder }, url, ...flags) {
  const command = ["curl", "--silent", "--insecure", "--max-time", "10", "--write-out", " %{http_code}", ...flags, url];
  const words = (await s.run(command, { cwd: folder })).split(/\s+/);
  return words.at(-1) === "200" ? words[0] : Number(words.at(-1));
}
const fromEach = (...request) => Promise.all([one, two, site, NOWHERE].map((place) => ask(place, ...request)));

s.test("each folder gets its own copy, over every protocol, and others get the first", async () => {
  for (const url of ["http://shop.test/", "http://shop.localhost/", "http://shop.test/api", "https://shop.test/"]) {
    assert.deepEqual(await fromEach(url), ["one", "two", "one", "one"], url);
  }
  assert.deepEqual(await fromEach("http://shop.test/", "--http2-prior-knowledge"), ["one", "two", "one", "one"]);
  assert.equal((await s.status()).routes.filter(({ match }) => match === "shop.test").length, 1);
});

s.test("so does a host below a third project's name, which is reached at that project's address", async () => {
  assert.deepEqual(await fromEach("http://api.site.test/"), ["one", "two", "one", "one"]);
});

s.test("a path that no copy declares is served to all", async () => {
  assert.deepEqual(await fromEach("http://shop.test/docs"), ["site", "site", "site", "site"]);
});

s.test("a name goes before the asking page, that before the folder, and that before use", async () => {
  const fromPage = ["--header", "Origin: http://two.localhost"];
  assert.equal(await ask(two, "http://app.one.test/", ...fromPage), "one");
  assert.equal(await ask(one, "http://shop.test/", ...fromPage), "two");
  await s.devproxy("use", "two");
  assert.deepEqual(await fromEach("http://shop.test/"), ["one", "two", "two", "two"]);
  await s.devproxy("use", "--clear");
});

s.test("a command of devproxy run gets its project's copy, from any folder", async () => {
  for (const url of ["http://shop.test/", "http://shop.localhost/"]) {
    const command = ["devproxy", "run", "--project", "two", "--", "curl", "--silent", "--max-time", "10", url];
    assert.equal(await s.run(command, { cwd: one.folder }), "two", url);
  }
});

s.test("copies of two projects on one host are chosen among apart", async () => {
  const other = await s.startProject("other", { services: { docs: serving("shop.test", "/docs") } });
  assert.deepEqual([await ask(other, "http://shop.test/docs"), await ask(two, "http://shop.test/docs")], [
    "other",
    "site",
  ]);
  assert.equal(await ask(two, "http://shop.test/", "--header", "Origin: http://site.localhost"), "two");
  await s.devproxy("use", "two");
  assert.equal(await ask(other, "http://shop.test/"), "two");
  await s.devproxy("use", "--clear");
  await other.compose("down", "--timeout", "0");
  await s.eventually(async () => assert.equal(await ask(other, "http://shop.test/docs"), 503));
});

s.test("a copy that is stopped or down refuses its own callers, also after the daemon has restarted", async () => {
  await two.compose("stop", "--timeout", "0");
  await s.eventually(async () => assert.deepEqual(await fromEach("http://shop.test/"), ["one", 503, "one", "one"]));
  await two.compose("down");
  await daemon.stop();
  daemon = await s.startDaemon();
  assert.deepEqual(await fromEach("http://shop.test/"), ["one", 503, "one", "one"]);
});

s.test("a copy's missing service is not made up from the other copy", async () => {
  await one.compose("down", "--timeout", "0");
  await Promise.all([one.up("web"), two.up("api")]);
  assert.deepEqual([await ask(two, "http://shop.test/"), await ask(two, "http://shop.test/api")], [503, "two"]);
  assert.equal(await ask(one, "http://shop.test/api"), "one");
});

s.test("leases that have hosts without paths still keep a copy that is down from the other", async () => {
  await two.compose("down", "--timeout", "0");
  await daemon.stop();
  const file = "/var/lib/devproxy/leases.json";
  const { declaredPaths, ...older } = JSON.parse(await Deno.readTextFile(file));
  assert(declaredPaths);
  await Deno.writeTextFile(file, JSON.stringify(older));
  daemon = await s.startDaemon();
  assert.deepEqual([await ask(one, "http://shop.test/"), await ask(two, "http://shop.test/")], ["one", 503]);
  await one.up("api");
  assert.deepEqual([await ask(one, "http://shop.test/api"), await ask(two, "http://shop.test/api")], ["one", 503]);
  assert.equal(await ask(two, "http://shop.test/docs"), "site");
});
