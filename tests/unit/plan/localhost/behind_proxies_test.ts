import assert from "node:assert/strict";
import { stopped } from "../world.ts";
import { copy, planWith } from "./world.ts";

const proxy = (project, image = "traefik:v3") =>
  copy(project, { service: "proxy", image, ports: ["80:80", "443:443", "8000:80", "8080:8080"] });
const labels = { "traefik.http.routers.a.rule": "Host(`admin.site.localhost`)" };
const admin = (rest) => copy("site", { service: "admin", ports: [80, 443, 8000, 8080], labels, ...rest });

/** The service that gets a request at the address that `host` resolves to, and on localhost. */
function reached(containers, { port = 80, host = "admin.site.localhost", ...options } = {}) {
  const plan = planWith(containers, options);
  return [plan.names.find(({ hostname }) => hostname === host).address, "127.0.0.1"].map((address) => {
    const found = plan.forwards.find((it) => it.address === address && it.port === port) ??
      plan.listeners.find((it) => it.addresses.includes(address) && it.port === port)?.destination(address, { host });
    const target = found?.targets?.[0].address;
    return containers.find(({ attachments }) => attachments[0].address === target)?.member.service ??
      (found?.kind === "router" ? "router" : "refused");
  });
}

Deno.test("a name that is declared for a proxy leads to that proxy from every client", () => {
  const pairs = [
    ["traefik:v3", admin()],
    ["traefik:v3", admin({ ports: ["8081:80"] })],
    ["traefik:v3", admin({ ports: [3000] })],
    ["nginxproxy/nginx-proxy", admin({ labels: {}, env: { VIRTUAL_HOST: "admin.site.localhost" } })],
  ];
  for (const [image, service] of pairs) {
    for (const path of ["kernel", "user"]) {
      for (const [project, port] of [["site", 80], ["site", 443], ["site", 8000], ["edge", 80], ["edge", 443]]) {
        assert.deepEqual(reached([proxy(project, image), service], { path, port }), ["proxy", "proxy"]);
      }
    }
  }
});

Deno.test("a stopped proxy lets no request straight through to the service", () => {
  assert.deepEqual(reached([stopped(proxy("site")), admin()]), ["refused", "refused"]);
  assert.deepEqual(reached([stopped(proxy("edge")), admin()]), ["router", "router"]);
});

Deno.test("a service keeps the ports that are not declared for a proxy, but for port 80 of localhost", () => {
  assert.deepEqual(reached([proxy("site"), admin()], { port: 8080 }), ["admin", "admin"]);
  assert.deepEqual(reached([proxy("site"), admin({ labels: {} })]), ["admin", "proxy"]);
  assert.deepEqual(reached([proxy("site", "caddy"), admin()]), ["admin", "proxy"]);
});

Deno.test("a project's own proxy gets a labelled service's address, whatever the rule or the host", () => {
  for (const rule of ["HostRegexp(`^admin\\..+$`)", "PathPrefix(`/`)", "Host(`backoffice.localhost`)"]) {
    const service = admin({ labels: { "traefik.http.routers.a.rule": rule } });
    for (const port of [80, 443, 8000]) assert.equal(reached([proxy("site"), service], { port })[0], "proxy", rule);
  }
  const wild = admin({ labels: {}, env: { VIRTUAL_HOST: "*.site.localhost" } });
  assert.deepEqual(reached([proxy("site", "nginx-proxy"), wild]), ["proxy", "proxy"]);
});

Deno.test("a proxy that missed the gateway gets the names that are declared for it", () => {
  const outside = copy("edge", { service: "proxy", image: "traefik", ports: ["80:80"], on: "0.0.0.0" });
  const leftover = stopped(copy("old", { service: "old", image: "traefik", ports: ["80:80"], on: "0.0.0.0" }));
  assert.equal(reached([outside, leftover, admin()])[0], "proxy");
});

Deno.test("a container that only has the Docker socket takes no port from a sibling, and no name from another project", () => {
  const mounts = [{ source: "/var/run/docker.sock", destination: "/var/run/docker.sock" }];
  const viewer = (project, ports) => copy(project, { service: "viewer", mounts, ports });
  assert.deepEqual(reached([viewer("site", ["8080:80"]), admin()], { port: 8080 }), ["admin", "admin"]);
  assert.deepEqual(reached([proxy("site", "traefik/whoami"), admin()], { port: 8000 }), ["admin", "admin"]);
  assert.equal(reached([viewer("ci", ["80:80"]), admin()])[0], "admin");
});

Deno.test("a project whose own proxy is gone is served by a shared proxy, and never by its copy's", () => {
  const [service, theirs] = [admin(), [proxy("site-fix"), copy("site-fix", { service: "admin", ports: [80], labels })]];
  const { leases } = planWith([proxy("site"), service, ...theirs]);
  assert.deepEqual(reached([service, ...theirs], { leases }), ["admin", "router"]);
  assert.deepEqual(reached([service, proxy("edge")], { leases }), ["proxy", "proxy"]);
});

Deno.test("a project's own proxy on the host's network gets each labelled service's name", () => {
  const hosted = copy("site", { service: "proxy", image: "traefik", ports: [80], network: { mode: "host" } });
  const { projects: [{ services }], forwards } = planWith([hosted, admin(), admin({ service: "shop" })]);
  for (const { ip } of services) {
    assert.equal(forwards.find(({ address, port }) => address === ip && port === 80).targets[0].address, "127.0.0.1");
  }
});
