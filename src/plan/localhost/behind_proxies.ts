// A service that labels put behind the user's own proxy must not be reached past that proxy, at the service's address.
import type { Container, Port } from "../containers.ts";
import type { ServedPort } from "../model.ts";
import { byPort, portKey } from "../order.ts";
import { type Place, servedPort } from "../ports/destinations.ts";
import type { Reach } from "../ports/reach.ts";
import { createDirectory } from "../projects/directory.ts";
import type { PlannedProject } from "../projects/project.ts";
import type { HttpPlan, RouteSource } from "../routes/model.ts";
import { dialectsByName, hasServiceOf, proxyDialects } from "./proxies.ts";

const WEB_PORTS = [80, 443];

/** A host port on which a proxy takes web requests. Its other ports, such as its dashboard's, serve no declared host. */
interface Entrance extends Port {
  container: Container;
  containerPort: number;
  /** The gateway moved it, so the daemon has the port on localhost. */
  moved: boolean;
}

/**
 * A project's own proxy gets its web ports on the address of each service that has labels for it, and of each name that
 * they declare. The ports refuse while it is stopped. Any other proxy gets them only for a declared name.
 */
export function putBehindProxies(
  planned: PlannedProject[],
  { http, containers, reach }: { http: HttpPlan; containers: Container[]; reach: Reach },
): PlannedProject[] {
  const entrances = http.labelledServices.length > 0 ? containers.flatMap(entrancesOf) : [];
  if (entrances.length === 0) return planned;
  const directory = createDirectory(planned.map(({ project }) => project), { projects: [] }, http);
  const declared = Map.groupBy(http.declaredHosts, ({ host }) => directory.named(host)?.at);

  return planned.map((one) => {
    const { project } = one;
    const portsOf = (at: Place["at"]): ServedPort[] => {
      const named = declared.get(at) ?? [];
      const labelled = http.labelledServices.filter((it) =>
        it.project === project.name && at !== project && it.service === at.name
      );
      const ports = new Map(at.ports.map((served) => [portKey(served), served]));
      // The last word is the project's own proxy's, or else that of the proxy which holds the machine's port.
      for (const entrance of entrances.toSorted((a, b) => weight(a, project.name) - weight(b, project.name))) {
        const { container, container: { member } } = entrance;
        const isOwn = member?.project === project.name;
        const isCopys = hasHad(one, entrance) && hasServiceOf(member && directory.project(member.project), named);
        const guards = isOwn
          ? readsAny(proxyDialects(container), [...named, ...labelled])
          : readsAny(dialectsByName(container), named) && !isCopys;
        if (!guards) continue;
        const published = isOwn ? servedPort({ project, at: project }, entrance) : undefined;
        const way = published && published.service === member?.service ? published : straightTo(entrance, reach);
        if (way) ports.set(portKey(way), way);
        // The router's listener then gets the port, and chooses among proxies as it does on localhost.
        else if (http.listeners.some(({ port }) => port === entrance.port)) ports.delete(portKey(entrance));
      }
      return [...ports.values()].sort(byPort);
    };
    const services = project.services.map((service) => ({ ...service, ports: portsOf(service) }));
    return { ...one, project: { ...project, ports: portsOf(project), services } };
  });
}

/** For a running proxy that holds port 80 or 443 of the machine itself, where the daemon cannot listen. */
function straightTo(
  { container, containerPort, port, protocol, moved }: Entrance,
  reach: Reach,
): ServedPort | undefined {
  const target = !moved && WEB_PORTS.includes(port) && reach.target(container, { port: containerPort, protocol });
  if (target) return { port, protocol, service: container.name, containerPort, targets: [target], picked: false };
}

function weight({ container, moved }: Entrance, project: string): number {
  return container.member?.project === project ? 2 : Number(container.running && !moved);
}

function hasHad({ lease }: PlannedProject, port: Port): boolean {
  return lease.services.some(({ localhostPorts = [] }) => localhostPorts.some((it) => portKey(it) === portKey(port)));
}

function readsAny(dialects: RouteSource[], labels: { dialect: RouteSource }[]): boolean {
  return labels.some(({ dialect }) => dialects.includes(dialect));
}

/** `80:8000` counts for any container that may be a proxy, and `8080:80` only for one that certainly is. */
function entrancesOf(container: Container): Entrance[] {
  if (proxyDialects(container).length === 0) return [];
  const bindings = container.network.mode === "host"
    ? container.exposed.map((port) => ({ ...port, hostPort: port.port, moved: false }))
    : container.asked;
  return bindings.flatMap(({ hostPort, port: containerPort, protocol, moved }) => {
    if (hostPort === undefined || protocol !== "tcp") return [];
    const isWeb = WEB_PORTS.includes(hostPort) ||
      WEB_PORTS.includes(containerPort) && dialectsByName(container).length > 0;
    return isWeb ? [{ port: hostPort, protocol, container, containerPort, moved }] : [];
  });
}
