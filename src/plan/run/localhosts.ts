// What localhost means to the commands of each project: the ports that stay within it. All others are the machine's.
import { type Endpoint, HOST_SERVICE, type Port } from "../containers.ts";
import type { Listener, OwnLocalhost, OwnPort, Project } from "../model.ts";
import { portKey } from "../order.ts";
import type { PortCandidate } from "../ports/candidates.ts";
import { destinationAt } from "../ports/destinations.ts";
import type { PlannedProject } from "../projects/project.ts";
import { isWebPort } from "../routes/web_port.ts";
import { webRelay } from "./web_relay.ts";

export function planOwnLocalhosts(
  planned: PlannedProject[],
  { routerPorts, listeners, taken }: { routerPorts: number[]; listeners: Listener[]; taken: (Endpoint & Port)[] },
): OwnLocalhost[] {
  const running = planned.filter(({ project }) =>
    project.services.some(({ name, running }) => name === HOST_SERVICE && running)
  );
  return running.map((one) => {
    const { project, lease, candidates } = one;
    const published = new Set(
      candidates.filter((it) => isHostPort(it) && it.container.running && !it.container.onHost).map(portKey),
    );
    const ports = [
      ...project.ports,
      // Those that it had before `down` refuse, as they do on its address.
      ...lease.services.flatMap(({ ports }) => ports),
      // While its own server is not up yet, a command must not reach the same server in another worktree.
      ...running.filter((other) => areCopies(one, other)).flatMap(programPorts),
    ].filter((port) => published.has(portKey(port)) || port.protocol === "udp" || !routerPorts.includes(port.port));

    const distinct = new Map([...ports, ...programPorts(one)].map((port) => [portKey(port), port]));
    return {
      project: project.name,
      ip: project.ip,
      ports: [...distinct].map(([key, { port, protocol }]): OwnPort => ({
        port,
        protocol,
        published: published.has(key),
        taken: taken.some((it) => it.address === project.ip && portKey(it) === key),
        destination: destinationAt({ project, at: project }, { port, protocol }),
        url: urlOf(project, { port, protocol }),
      })).map((own) => planned.length > 1 ? { ...own, webRelay: webRelay(project.name, own, listeners) } : own),
    };
  });
}

function isHostPort({ ground }: PortCandidate): boolean {
  return ground === "host port";
}

function programPorts({ candidates }: PlannedProject): Port[] {
  return candidates.filter(({ container }) => container.onHost && container.running);
}

/** Without devproxy they could not both run. */
function areCopies(one: PlannedProject, other: PlannedProject): boolean {
  const wanted = ({ lease }: PlannedProject): Set<string> =>
    new Set(lease.services.flatMap(({ localhostPorts = [] }) => localhostPorts.map(portKey)));
  return one !== other && !wanted(one).isDisjointFrom(wanted(other));
}

function urlOf({ ports, hostnames }: Project, port: Port): string | undefined {
  const served = ports.find((it) => portKey(it) === portKey(port));
  if (served?.service !== HOST_SERVICE || served.targets.length === 0) return undefined;
  const scheme = port.protocol === "tcp" && isWebPort(port.port) ? "http" : port.protocol;
  return `${scheme}://${hostnames[0]}:${port.port}`;
}
