import assert from "node:assert/strict";
import fc from "fast-check";
import { hasDotSegment, tidyPath } from "../../../../src/http/routing/paths.ts";
import { RouteTable } from "../../../../src/http/routing/table.ts";
import { Pools } from "../../../../src/http/targets/pool.ts";
import { test } from "../../../support/wait.ts";
import { exact, request, route } from "../rig.ts";

const redirect = (location, rest = {}) => ({ kind: "redirect", location, status: 302, keepPath: false, ...rest });
const named = (id, rest) => route(redirect(`/${id}`), { id, ...rest });

async function tableOf(...routes) {
  const table = new RouteTable({ pools: new Pools(), httpsPort: () => 443, warningsChanged() {} });
  const warnings = await table.update(routes);
  const make = (path, host = "app.localhost", client = {}) => request(path, { headers: { Host: host }, client });
  const answer = (...args) => {
    const asked = make(...args);
    const { live, path } = table.find(asked);
    return live.handle(Object.assign(asked, { path }));
  };
  return { table, warnings, answer, find: (...args) => table.find(make(...args)).live?.route.id };
}

test("Hosts match exactly, by wildcard or by pattern, whatever their case, port or final dot", async () => {
  const { find } = await tableOf(
    named("exact", { host: exact("app.localhost") }),
    named("below", { host: { kind: "wildcard", value: "*.app.localhost" } }),
    named("before", { host: { kind: "wildcard", value: "app.*" } }),
    named("pattern", { host: { kind: "regex", value: "^pr-\\d+\\." } }),
  );
  const hosts = [
    "APP.localhost.:80",
    "a.b.app.localhost",
    "app.test",
    "pr-12.test",
    "xapp.localhost",
    ".app.localhost",
    "[::1]:80",
  ];
  assert.deepEqual(hosts.map((host) => find("/", host)), [
    "exact",
    "below",
    "before",
    "pattern",
    undefined,
    undefined,
    undefined,
  ]);
});

test("Paths match exactly, by segments, by prefix or by pattern, and the first route wins", async () => {
  const kinds = { exact: "/api", segments: "/api/", prefix: "/api", regex: "^/v\\d$" };
  const { find } = await tableOf(
    ...Object.entries(kinds).map(([kind, value]) => named(kind, { path: { kind, value } })),
    named("accent", { path: exact("/café") }),
  );
  const paths = ["/api?x", "/api/users", "/apiary", "/v2?y", "/caf%C3%A9", "/v22"];
  assert.deepEqual(paths.map((path) => find(path)), ["exact", "segments", "prefix", "regex", "accent", undefined]);
});

test("No spelling of a path gets round the route that guards it", async () => {
  const { table, find } = await tableOf(named("admin", { path: { kind: "segments", value: "/admin" } }), named("open"));
  for (const path of ["//admin", "/./admin", "/x/../admin/y", "/%61dmin", "/x/%2e%2E/admin", "/../admin"]) {
    assert.equal(find(path), "admin", path);
  }
  const leaving = request("/admin/../x");
  assert.deepEqual([table.find(leaving).live.route.id, table.find(leaving).path], ["open", "/x"]);
});

test("One copy's open route does not let an encoded slash round the guard of another", async () => {
  const under = (value) => ({ path: { kind: "segments", value } });
  const { find } = await tableOf(
    named("two's users", { ...under("/admin/users"), project: "two", rivals: ["one"], standby: true }),
    named("one's admin", {
      ...under("/admin"),
      project: "one",
      rivals: ["two"],
      middleware: { allow: [["192.0.2.0/24"]] },
    }),
    named("open"),
  );
  assert.notEqual(find("/admin%2Fusers"), "open");
});

test("A tidy path has no dot or empty segments, and stays as it is when tidied again", () => {
  const unit = fc.constantFrom("/", ".", "..", "%2e", "%2F", "%25", "%", "%3", "%32", "2", "e", "a");
  fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      const tidy = tidyPath(`/${text}`);
      assert(tidy.startsWith("/") && !tidy.includes("//") && !hasDotSegment(tidy), tidy);
      assert.equal(tidyPath(tidy), tidy);
    }),
    { seed: 3986, numRuns: 20_000 },
  );
});

test("A public listener finds only public routes", async () => {
  const { find } = await tableOf(named("private"), named("public", { public: true, path: exact("/p") }));
  assert.deepEqual(["/p", "/"].map((path) => find(path, "a", { public: true })), ["public", undefined]);
});

test("A pattern that would backtrack for ever is harmless, and a broken one costs only its own route", async () => {
  const pattern = (value) => named(value, { path: { kind: "regex", value } });
  const { find, warnings } = await tableOf(pattern("^/(a+)+$"), pattern("("), named("rest"));
  assert.equal(find(`/${"a".repeat(5_000)}!`), "rest");
  assert.deepEqual(warnings.map(({ code }) => code), ["route-unusable"]);
});

test("A route keeps its rate limit when its target changes", async () => {
  const limited = (location) =>
    route(redirect(location), { middleware: { rateLimit: { perSecond: 0.001, burst: 2 } } });
  const { table, answer } = await tableOf(limited("/old"));
  answer("/");
  await table.update([limited("/new")]);
  assert.equal(answer("/").headers.get("location"), "/new");
  assert.equal(answer("/").status, 429);
});

test("Redirects fill in groups, take the path along if asked, and never leave for a site of the client's choice", async () => {
  const cases = [
    ["/u/7?x", "http://b/users/7", redirect("http://b/users/$1"), { path: { kind: "regex", value: "^/u/(\\d+)" } }],
    ["/a", "http://app.test/a", redirect("http://${1}.test", { keepPath: true }), {
      host: { kind: "regex", value: "^(\\w+)" },
    }],
    ["/old/a?x=1", "http://b/new/a?y&x=1#top", redirect("http://b/new/?y#top", { keepPath: true }), {
      rewrite: { kind: "prefix", from: ["/old"], to: "/" },
    }],
    ["/go/\\/other.test", "/other.test", redirect("/$1"), { path: { kind: "regex", value: "^/go/(.*)" } }],
    ["/", "/%C3%A9%0D%0AX:%201", redirect("/é\r\nX: 1"), {}],
  ];
  for (const [path, location, target, rest] of cases) {
    assert.equal((await tableOf(route(target, rest))).answer(path).headers.get("location"), location);
  }
});

test("A path outside ASCII meets its route in capital escapes, in small ones and in plain bytes", async () => {
  for (const value of ["/café", "/caf%C3%A9", "/caf%c3%a9"]) {
    const { answer } = await tableOf(
      route(redirect("/in/", { keepPath: true }), {
        path: { kind: "segments", value },
        rewrite: { kind: "prefix", from: [value], to: "" },
      }),
      named("open"),
    );
    for (const path of ["/caf%C3%A9/x", "/caf%c3%a9/x", "/caf\xc3\xa9/x"]) {
      assert.equal(answer(path).headers.get("location"), "/in/x", `${value} ${path}`);
    }
  }
});

test("An escaped slash or mark meets the guard of the path that a server would decode it to", async () => {
  const under = (value, middleware = {}) => named(value, { path: { kind: "segments", value }, middleware });
  const guard = { allow: [["192.0.2.0/24"]] };
  const { table } = await tableOf(under("/admin", guard), under("/@team", guard), under("/api"), named("open"));
  const cases = [
    ["/admin%2fusers", "/admin", "/admin/users"],
    ["/x%2F..%2Fadmin", "/admin", "/admin"],
    ["/%40team/a", "/@team", "/@team/a"],
    ["/admin/a%2fb", "/admin", "/admin/a%2fb"],
    ["/api%2Fb", "open", "/api%2Fb"],
  ];
  for (const [path, ...expected] of cases) {
    const match = table.find(request(path));
    assert.deepEqual([match.live.route.id, match.path], expected);
  }
});
