// The sockets that others have on this host, or are about to open.
import { collide, LOCALHOST, WILDCARD } from "../projects/address.ts";
import type { Container, Endpoint, Port, Protocol } from "../containers.ts";
import type { HostFacts } from "../model.ts";
import { portKey } from "../order.ts";
import type { Reach } from "./reach.ts";
import { reservesPorts } from "./reservations.ts";

export interface BoundSocket extends Endpoint, Port {
  /** Absent for a program outside Docker. */
  container?: Container;
  containerPort?: number;
}

/** Everyone who holds a port, on whichever address. */
export type SocketsOnPort = (port: Port) => BoundSocket[];

export function findBoundSockets(
  containers: Container[],
  listeners: HostFacts["listeners"],
  { reach, now }: { reach: Reach; now: number },
): SocketsOnPort {
  const seen = Map.groupBy(listeners, portKey);
  const docker = containers.filter((it) => it.running || reservesPorts(it, now)).flatMap(
    (container): BoundSocket[] => {
      if (reach.networkOwner(container)?.network.mode !== "host") {
        return container.bound.flatMap(({ hostAddress, hostPort, protocol, port }) =>
          hostPort === undefined
            ? []
            : [{ address: hostAddress, port: hostPort, protocol, container, containerPort: port }]
        );
      }
      // It binds for itself, and may take any address until it is seen to have taken only localhost.
      return container.exposed.map((port) => {
        const addresses = seen.get(portKey(port))?.map(({ address }) => address) ?? [];
        const address = addresses.includes(LOCALHOST) && container.running ? LOCALHOST : WILDCARD;
        return { ...port, address, container, containerPort: port.port };
      });
    },
  );
  const sockets = Map.groupBy(docker, portKey);
  for (const listener of listeners) {
    const known = sockets.get(portKey(listener)) ?? [];
    const isDockers = known.some(({ address, container }) => address === listener.address && container?.running);
    if (listener.address !== LOCALHOST && !isDockers) sockets.set(portKey(listener), [listener, ...known]);
  }
  return (port) => sockets.get(portKey(port)) ?? [];
}

/** The container that has published, or is about to publish, a port where a socket of devproxy's would be in its way. */
export function publisherAt(
  { address, port }: Endpoint,
  protocols: Protocol[],
  socketsOn: SocketsOnPort,
): BoundSocket | undefined {
  return protocols.flatMap((protocol) => socketsOn({ port, protocol }))
    .find((socket) => socket.container?.network.mode === "own" && collide(address, socket.address));
}

/** As in `the container "db" holds 0.0.0.0:5432`. */
export function describeSocket({ container, address, port, protocol }: BoundSocket): string {
  const who = container ? `the container "${container.name}"` : "a program outside Docker";
  return `${who} holds ${address.includes(":") ? `[${address}]` : address}:${port}${protocol === "udp" ? "/udp" : ""}`;
}
