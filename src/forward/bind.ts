// Binds one address of a listener, and hands each connection or datagram to the code for its protocol.
import type { Endpoint } from "../plan/containers.ts";
import type { RouterEntrance } from "../plan/model.ts";
import { isWildcard } from "../plan/projects/address.ts";
import { acceptAll } from "../system/accept.ts";
import { unmapped } from "../system/ip_address.ts";
import { Decision, type DecisionHooks, type Planned } from "./decision.ts";
import { serveTcp } from "./tcp.ts";
import { UdpProxy } from "./udp.ts";

const BACKLOG = 4096;

export interface ConnectionHooks extends DecisionHooks {
  /** Hands a connection to the HTTP router. */
  route(client: Deno.TcpConn, head: Uint8Array, via: RouterEntrance): Promise<void>;
}

export interface BoundListener {
  /** Where the socket really is, which for a borrowed port is on another number. */
  at: Endpoint;
  close(): void;
}

export function bind(address: string, planned: Planned, hooks: ConnectionHooks): BoundListener {
  const { port, protocol, role, borrowed } = planned.listener!;
  const decisionFor = (remote: Deno.NetAddr, local: string): Decision => {
    const client = { address: unmapped(remote.hostname), port: remote.port };
    return new Decision({ protocol, client, server: { address: local, port } }, planned, hooks);
  };

  if (protocol === "udp") {
    const socket = Deno.listenDatagram({ transport: "udp", hostname: address, port });
    const proxy = new UdpProxy(socket, (sender) => decisionFor(sender, address));
    return { at: { address, port }, close: () => proxy.close() };
  }

  const socket = Deno.listen({ hostname: address, port: borrowed ? 0 : port, tcpBacklog: BACKLOG });
  acceptAll(socket, (client) => {
    const decision = decisionFor(
      client.remoteAddr,
      isWildcard(address) ? unmapped(client.localAddr.hostname) : address,
    );
    // Nothing is read from a machine that is not served.
    if ((role === "host" || role === "relay") && decision.isShutOut()) return Promise.resolve();
    return serveTcp({
      client,
      port,
      sniffs: planned.listener?.sniffs ?? false,
      decision,
      route: (head, router) =>
        hooks.route(client, head, {
          tls: router.tls,
          public: router.public,
          port,
          ask: (clues) => decision.settle(clues),
        }),
    });
  });
  return { at: { address, port: socket.addr.port }, close: () => socket.close() };
}
