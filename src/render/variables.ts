// What a template sees. Users write against these names, so they may be added to but never changed. No I/O.
import type { Container, Endpoint } from "../plan/containers.ts";
import type { Plan, Project, Service } from "../plan/model.ts";
import { byName, byPort, compareText, portKey } from "../plan/order.ts";
import { describeRoutes } from "../plan/routes/describe.ts";
import { isGuarded } from "../plan/routes/middleware.ts";
import type { HttpPlan, Route } from "../plan/routes/model.ts";
import type { Selection } from "./options.ts";

export interface Sources {
  containers: Container[];
  plan: Pick<Plan, "projects" | "http">;
  env: Record<string, string>;
}

/** Lists have a fixed order, so that a file changes only when its facts do. What is absent is null. */
export function variablesOf({ containers, plan, env }: Sources, selection: Selection): object {
  return {
    containers: containers.filter((container) => isSelected(container, selection)).sort(byName).map(containerOf),
    projects: plan.projects.map((project) => ({ ...placeOf(project), services: project.services.map(placeOf) })),
    routes: plan.http.routes.flatMap((route) => route.standby ? [] : routeOf(route, plan.http)),
    env: openTable(env),
  };
}

function isSelected({ running, exposed, bound }: Container, selection: Selection): boolean {
  return (running || Boolean(selection.includeStopped)) &&
    (!selection.onlyExposed || exposed.length + bound.length > 0) &&
    (!selection.onlyPublished || bound.length > 0);
}

function containerOf(container: Container): object {
  const { id, name, image, running, member } = container;
  const networks = container.attachments
    .toSorted((a, b) => Number(a.internal) - Number(b.internal) || compareText(a.network, b.network))
    .map(({ network, address, internal }) => ({ name: network, ip: address || null, internal }));
  const ip = networks.find(({ ip }) => ip)?.ip ?? null;
  const ports = new Map([...container.exposed, ...container.bound].map((port) => [portKey(port), port]));
  const addresses = [...ports.values()].sort(byPort).map(({ port, protocol }) => {
    const bindings = container.bound.filter((binding) => binding.port === port && binding.protocol === protocol);
    const binding = bindings.find(({ hostAddress }) => !hostAddress.includes(":")) ?? bindings[0];
    return { ip, port, protocol, host_ip: binding?.hostAddress ?? null, host_port: binding?.hostPort ?? null };
  });
  return {
    id,
    name,
    image,
    running,
    health: container.health ?? null,
    created: new Date(container.created).toISOString(),
    project: member?.project ?? null,
    service: member?.service ?? null,
    labels: openTable(container.labels),
    env: openTable(container.env),
    ip,
    networks,
    addresses,
    mounts: container.mounts.toSorted((a, b) => compareText(a.destination, b.destination)),
  };
}

function placeOf({ name, ip, running, hostnames, ports }: Project | Service): object {
  return {
    name,
    ip,
    running,
    hostnames,
    ports: ports.map(({ port, protocol, service, targets }) => (
      { port, protocol, service, targets: targets.map(endpointOf) }
    )),
  };
}

/** Empty for the router's internal routes, which are not listed anywhere. */
function routeOf(route: Route, http: HttpPlan): object[] {
  const { host, path, target } = route;
  return describeRoutes({ ...http, routes: [route] }).map((described) => ({
    url: described.url ?? null,
    match: described.match,
    target: described.target,
    source: route.source,
    project: route.project ?? null,
    service: route.service ?? null,
    host: host.value,
    host_kind: host.kind,
    path: path.value,
    path_kind: path.kind,
    upstreams: target.kind === "proxy" ? target.upstreams.map(endpointOf) : [],
    restricted: isGuarded(route),
  }));
}

function endpointOf({ address, port }: Endpoint): object {
  return { address, port };
}

/** A misspelt field is a mistake, but a label that a container lacks is not: every name here is at least null. */
function openTable(table: Record<string, string>): Record<string, string | null> {
  const own = Object.fromEntries(Object.entries(table).sort(([a], [b]) => compareText(a, b)));
  // Liquid counts the entries for `size`, unless the table has one of that name.
  const lacks = (key: string | symbol): boolean =>
    typeof key === "string" && key !== "size" && !Object.hasOwn(own, key);
  return new Proxy(own, {
    get: (_, key) => lacks(key) ? null : Reflect.get(own, key),
    getOwnPropertyDescriptor: (_, key) =>
      lacks(key) ? { value: null, configurable: true } : Reflect.getOwnPropertyDescriptor(own, key),
  });
}
