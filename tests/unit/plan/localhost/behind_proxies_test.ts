import assert from "node:assert/strict";
import { stopped } from "../world.ts";
import { copy, planWith } from "./world.ts";

const proxy = (project, image = "traefik:v3") =>
  copy(project, { service: "proxy", image, ports: ["80:80", "443:443", "8000:80", "8080:8080"] });
const labels = { "traefik.http.routers.a.rule": "Host(`admin.site.localhost`)" };
const admin = (rest) => copy("site", { service: "admin", ports: [80, 443, 8000, 8080], labels, ...rest });

/** The service that gets a request at the address that `host` resolves to, and on localhost. */
function reached(containers, { path = "kernel", port = 80, host = "admin.site.localhost" } = {}) {
  const plan = planWith(containers, { path });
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
