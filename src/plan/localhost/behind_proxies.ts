// A name that labels declare for the user's own proxy must lead to that proxy, also at the address that it resolves to.
import type { ServedPort } from "../model.ts";
import { byPort, portKey } from "../order.ts";
import type { PortCandidate } from "../ports/candidates.ts";
import { type Place, servedPort } from "../ports/destinations.ts";
import { createDirectory } from "../projects/directory.ts";
import type { PlannedProject } from "../projects/project.ts";
import type { HttpPlan } from "../routes/model.ts";
import { proxyDialects } from "./proxies.ts";

const WEB_PORTS = [80, 443];

/**
 * Takes a proxy's web ports from each place that has a name declared for that proxy. The project's own proxy gets them,
 * and refuses while it is stopped. For another project's proxy they are left to the router's listener, which reads the
 * host, as it does on localhost.
 */
export function putBehindProxies(planned: PlannedProject[], http: HttpPlan): PlannedProject[] {
  const entrances = planned.flatMap(({ candidates }) => candidates.filter(isProxyEntrance));
  if (entrances.length === 0) return planned;
  const directory = createDirectory(planned.map(({ project }) => project), { projects: [] }, http);
  const declared = Map.groupBy(http.declaredHosts, ({ host }) => directory.named(host)?.at);

  return planned.map((one) => {
    const { project, candidates } = one;
    const whole = { project, at: project };
    const publishes = (port: PortCandidate): boolean =>
      candidates.some((it) => it.ground === "host port" && portKey(it) === portKey(port));
    const portsOf = (at: Place["at"]): ServedPort[] => {
      const dialects = declared.get(at)?.map(({ dialect }) => dialect);
      if (!dialects) return at.ports;
      const ports = new Map(at.ports.map((served) => [portKey(served), served]));
      for (const entrance of entrances) {
        if (!proxyDialects(entrance.container).some((dialect) => dialects.includes(dialect))) continue;
        if (entrance.container.member.project === project.name) {
          ports.set(portKey(entrance), servedPort(whole, entrance)!);
        } else if (
          entrance.moved && !publishes(entrance) && http.listeners.some(({ port }) => port === entrance.port)
        ) {
          ports.delete(portKey(entrance));
        }
      }
      return [...ports.values()].sort(byPort);
    };
    const services = project.services.map((service) => ({ ...service, ports: portsOf(service) }));
    return { ...one, project: { ...project, ports: portsOf(project), services } };
  });
}

/** `80:8000` and `8080:80` both count. A proxy's other ports, such as its dashboard's, serve no declared host. */
function isProxyEntrance({ ground, protocol, port, containerPort, container }: PortCandidate): boolean {
  return ground === "host port" && protocol === "tcp" && [port, containerPort].some((it) => WEB_PORTS.includes(it)) &&
    proxyDialects(container).length > 0;
}
