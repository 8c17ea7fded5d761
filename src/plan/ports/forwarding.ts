// How the ports on projects' and services' addresses are served.
import { WILDCARD } from "../projects/address.ts";
import type { Endpoint, Port } from "../containers.ts";
import { warning } from "../warnings/catalogue.ts";
import { type Place, placesOf } from "./destinations.ts";
import { type BoundSocket, describeSocket, type SocketsOnPort } from "./bound_sockets.ts";
import { isIPv6 } from "./reach.ts";
import type { HostFacts, Listener, Plan, ServedPort, Target, Warning } from "../model.ts";
import { portKey } from "../order.ts";
import type { PlannedProject } from "../projects/project.ts";

export interface Forwarding extends Pick<Plan, "forwards" | "listeners" | "warnings" | "watchesListeners"> {
  /** Ports on which an address would lead to something other than its project. */
  taken: (Endpoint & Port)[];
  /**
   * Addresses that the engine's own wildcard binding serves. Connections to them must come from 127.0.0.1, the one
   * loopback address that Podman's Netavark (1.4 to 1.14) lets through to a container.
   */
  fromLocalhost: Set<string>;
}

export function planForwarding(
  projects: PlannedProject[],
  paths: HostFacts["paths"],
  socketsOn: SocketsOnPort,
): Forwarding {
  const result: Forwarding = {
    forwards: [],
    listeners: [],
    warnings: [],
    watchesListeners: false,
    taken: [],
    fromLocalhost: new Set(),
  };
  for (const planned of projects) {
    const intrusions = new Map<BoundSocket, Place[]>();
    for (const place of placesOf(planned.project)) {
      const address = place.at.ip;
      for (const { port, served } of guardedPorts(place, planned)) {
        const targets = served?.targets ?? [];
        if (paths[port.protocol] === "kernel" && !targets.some(({ address }) => isIPv6(address))) {
          if (targets.length > 0) result.forwards.push({ address, ...port, targets });
          continue;
        }
        // While one socket has the port, nobody can bind the wildcard. Once one has the wildcard, it gets every address.
        const socket = socketsOn(port).find((socket) => socket.address === address || socket.address === WILDCARD);
        if (socket && paths[port.protocol] === "user" && !isServedBy(socket, place, served)) {
          result.taken.push({ address, ...port });
          intrusions.set(socket, [...intrusions.get(socket) ?? [], place]);
        }
        if (socket?.address === WILDCARD && socket.container?.network.mode === "own") result.fromLocalhost.add(address);
        if (!socket && targets.length > 0) result.listeners.push(forwardingListener(place, port, targets));
        const settled = socket ? socket.container?.network.mode === "own" : targets.length > 0;
        if (!settled) result.watchesListeners = true;
      }
    }
    for (const [socket, places] of intrusions) result.warnings.push(withheldWarning(socket, places));
  }
  return result;
}

/** The ports that a place has, and those that it had before its containers were removed. */
function guardedPorts({ project, at }: Place, { lease }: PlannedProject): { port: Port; served?: ServedPort }[] {
  const remembered = lease.services.flatMap(({ name, ports }) => at === project || at.name === name ? ports : []);
  return [...new Map<string, { port: Port; served?: ServedPort }>([
    ...remembered.map((port) => [portKey(port), { port }] as const),
    ...at.ports.map((served) =>
      [portKey(served), { port: { port: served.port, protocol: served.protocol }, served }] as const
    ),
  ]).values()];
}

function isServedBy(
  { container, containerPort, address }: BoundSocket,
  { project, at }: Place,
  served?: ServedPort,
): boolean {
  if (container?.member?.project !== project.name) return false;
  if (address === at.ip || at === project) return true;
  return container.member.service === at.name && (!served || served.containerPort === containerPort);
}

function forwardingListener({ project, at }: Place, port: Port, targets: Target[]): Listener {
  const addresses = [at.ip];
  const destination = { kind: "targets", project: project.name, targets } as const;
  return { role: "forward", ...port, addresses, serves: addresses, sniffs: false, destination: () => destination };
}

function withheldWarning(socket: BoundSocket, places: Place[]): Warning {
  return warning("name-withheld", {
    hostnames: places.map(({ at }) => at.hostnames[0]),
    project: places[0].project.name,
    cause: describeSocket(socket),
    rival: socket.container?.member?.project,
  });
}
