import * as v from "valibot";
import { routeSettings } from "../../../../src/config/route_schema.ts";
import { configSchema } from "../../../../src/config/schema.ts";
import { describeRoutes } from "../../../../src/plan/routes/describe.ts";
import { compile, hostMatches } from "../../../../src/plan/routes/match.ts";
import { planRoutes } from "../../../../src/plan/routes/plan_routes.ts";

/** The password is "secret". */
export const USER = "ann:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=";

let made = 0;

/** `acme/web`, `acme/web#2` for a replica, or a bare name outside Compose. `ports` are as in `8080:80`. */
export function container(who: string, { expose = [80], ports = [], ...rest } = {}) {
  const [project, service] = who.split(/[/#]/);
  return {
    id: `id${++made}`,
    name: who,
    image: "example",
    labels: {},
    env: {},
    mounts: [],
    created: made,
    running: true,
    member: service && { project, service, oneOff: false },
    stamp: service && { address: "127.10.1.1", label: project },
    exposed: expose.map((port) => ({ port, protocol: "tcp" })),
    asked: ports.map((text) => {
      const [hostPort, port] = text.split(":").map(Number);
      return { hostPort, port, protocol: "tcp" };
    }),
    ...rest,
  };
}

export function routesInput(containers, { config = {}, added = [], down = [], ...rest } = {}) {
  const settings = v.parse(configSchema, config);
  const place = (name, below = "") => ({
    name,
    label: name,
    hostnames: settings.domains.map((domain) => `${name}.${below}${domain}`),
  });
  const members = containers.filter(({ member }) => member && !member.oneOff);
  const projects = [...Map.groupBy(members, ({ member }) => member.project), ...down.map((name) => [name, []])]
    .map(([name, all]) => ({
      ...place(name),
      services: [...Map.groupBy(all, ({ member }) => member.service)]
        .map(([service, containers]) => ({ ...place(service, `${name}.`), containers })),
    }));
  const reach = ({ name, unreachable }, port) => unreachable ? undefined : { address: name, port };
  const addedRoutes = added.map((route) => v.parse(routeSettings, route));
  return { containers, config: settings, addedRoutes, projects, reach, ...rest };
}

const PATH_TESTS = {
  exact: (path, value) => path === value,
  prefix: (path, value) => path.startsWith(value),
  segments: (path, value) => `${path}/`.startsWith(`${value}/`),
  regex: (path, value) => compile(value).matcher(path).find(),
};

export function planned(containers, options = {}) {
  const result = planRoutes(routesInput(containers, options));
  /** Passes over routes that stand by, and those with conditions: tests/unit/http/labels/ has those, with real requests. */
  const route = (url: string) => {
    const { hostname, pathname } = new URL(`http://${url}`);
    return result.http.routes.find(({ host, path, when, standby }) =>
      !when && !standby && hostMatches(host, hostname) && PATH_TESTS[path.kind](pathname, path.value)
    );
  };
  return {
    ...result,
    route,
    described: describeRoutes(result.http),
    codes: result.warnings.map(({ code }) => code),
    said: result.warnings.map(({ message }) => message).join("\n"),
    /** Where a request goes: its upstreams, why there is none, or the kind of its target. */
    to(url: string) {
      const target = route(url)?.target;
      if (target?.kind !== "proxy") return target?.kind;
      return target.unavailable ?? target.upstreams.map(({ address, port }) => `${address}:${port}`).join(" ");
    },
  };
}

/** The plan for one service, `acme/web`, with these labels. */
export const labelled = (labels, rest = {}) => planned([container("acme/web", { labels, ...rest })]);

export const under = (prefix: string, labels) =>
  Object.fromEntries(Object.entries(labels).map(([key, text]) => [`${prefix}.${key}`, String(text)]));
