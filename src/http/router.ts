// The router as the daemon sees it: it takes plans and connections.
import type { Plan, RouterEntrance, Warning } from "../plan/model.ts";
import type { DaemonView } from "../plan/status.ts";
import { unmapped } from "../system/ip_address.ts";
import { closeQuietly } from "../system/pipe.ts";
import type { HttpClient } from "./message.ts";
import { servePlain } from "./server/plain.ts";
import { Dispatcher } from "./dispatcher.ts";
import { type Certificates, createCertificates } from "../certificates/certificates.ts";

export interface Router {
  apply(plan: Plan): Promise<Warning[]>;
  /** Serves a connection to its end. `head` is what the localhost listener has already read from it, which may be nothing. */
  serve(connection: Deno.TcpConn, head: Uint8Array, listener: RouterEntrance): Promise<void>;
  clear(): Promise<void>;
}

export function createRouter(context: DaemonView, certificates: Certificates = createCertificates(context)): Router {
  /** Each client connection, with what closes it now. */
  const open = new Map<Deno.TcpConn, { close(): void }>();
  const responder = new Dispatcher(context, {
    challenge: (token) => certificates.challenge(token),
    connections: () => open.size,
  });
  return {
    apply: async (plan) => [...await responder.apply(plan), ...await certificates.apply(plan)],

    async serve(connection, head, listener): Promise<void> {
      const address = unmapped(connection.remoteAddr.hostname);
      const client: HttpClient = {
        address,
        port: listener.port ?? connection.localAddr.port,
        tls: listener.tls,
        public: listener.public,
        ask: listener.ask,
      };
      connection.setNoDelay(true);
      // Finds a client that vanished from a WebSocket or an event stream, which have no time limit.
      connection.setKeepAlive(true);
      const onOpen = (socket: { close(): void }): void => void open.set(connection, socket);
      const options = { head, client, responder, onOpen };
      try {
        if (listener.tls) {
          await (await import("./server/https.ts")).serveHttps(connection, { ...options, certificates });
        } else await servePlain(connection, options);
      } finally {
        closeQuietly(open.get(connection));
        open.delete(connection);
      }
    },

    async clear(): Promise<void> {
      open.forEach(closeQuietly);
      await Promise.all([responder.clear(), certificates.clear()]);
    },
  };
}
