// Carries datagrams to where their listener says, and the replies back.
import type { Settled, Target } from "../plan/model.ts";
import { isClosed } from "../system/accept.ts";
import { closeQuietly } from "../system/pipe.ts";
import type { Decision } from "./decision.ts";
import { inTurn, leadsTo } from "./dial.ts";

const MAX_DATAGRAM = 65_536;
/** How many datagrams may wait for their senders to be looked up. */
const MAX_WAITING = 256;

export interface UdpLimits {
  idleMs: number;
  maxFlows: number;
}

/** One client's exchange with one target. It has a socket of its own, which is how replies find their client. */
interface Flow {
  socket: Deno.DatagramConn;
  target: Target;
  active: boolean;
}

export class UdpProxy {
  readonly #flows = new Map<string, Flow>();
  #sweeper?: ReturnType<typeof setInterval>;
  #waiting = 0;
  #closed = false;

  constructor(
    readonly socket: Deno.DatagramConn,
    readonly decide: (sender: Deno.NetAddr) => Pick<Decision, "settle" | "logRefusal">,
    readonly limits: UdpLimits = { idleMs: 60_000, maxFlows: 1024 },
  ) {
    this.#serve();
  }

  get flows(): number {
    return this.#flows.size;
  }

  close(): void {
    this.#closed = true;
    closeQuietly(this.socket);
    for (const client of this.#flows.keys()) this.#end(client);
  }

  async #serve(): Promise<void> {
    const buffer = new Uint8Array(MAX_DATAGRAM);
    while (true) {
      const received = await receive(this.socket, buffer);
      if (!received) return;
      const { bytes, sender } = received;
      // Each one is decided afresh: a source port soon passes to another program, which may be in another folder.
      const decision = this.decide(sender);
      const pass = (destination: Settled, datagram: Uint8Array): Promise<void> => {
        if (destination.kind === "refusal") decision.logRefusal(destination);
        return this.#send(datagram, sender, destination);
      };
      const settling = decision.settle();
      if (!(settling instanceof Promise)) await pass(settling, bytes);
      else if (this.#waiting < MAX_WAITING) {
        const kept = bytes.slice();
        this.#waiting++;
        settling.then((destination) => pass(destination, kept)).finally(() => this.#waiting--);
      }
    }
  }

  async #send(bytes: Uint8Array, sender: Deno.NetAddr, destination: Settled): Promise<void> {
    try {
      const flow = this.#closed ? undefined : this.#flowOf(sender, destination);
      await flow?.socket.send(bytes, { transport: "udp", hostname: flow.target.address, port: flow.target.port });
    } catch {
      // UDP may lose a datagram.
    }
  }

  #flowOf(client: Deno.NetAddr, destination: Settled): Flow | undefined {
    const key = `${client.hostname} ${client.port}`;
    let flow = this.#flows.get(key);
    if (!flow || !leadsTo(destination, flow.target)) {
      this.#end(key);
      if (destination.kind !== "targets") return undefined;
      if (this.#flows.size >= this.limits.maxFlows) this.#end(this.#flows.keys().next().value!);
      const [target] = inTurn(destination.targets);
      const socket = Deno.listenDatagram({ transport: "udp", hostname: target.source ?? "127.0.0.1", port: 0 });
      this.#flows.set(key, flow = { socket, target, active: true });
      this.#sweeper ??= setInterval(() => this.#sweep(), this.limits.idleMs);
      this.#passReplies(flow, client);
    }
    flow.active = true;
    return flow;
  }

  async #passReplies(flow: Flow, client: Deno.NetAddr): Promise<void> {
    const buffer = new Uint8Array(MAX_DATAGRAM);
    for (let received; (received = await receive(flow.socket, buffer));) {
      if (received.sender.hostname !== flow.target.address || received.sender.port !== flow.target.port) continue;
      flow.active = true;
      await this.socket.send(received.bytes, client).catch(() => {});
    }
  }

  #sweep(): void {
    for (const [key, flow] of this.#flows) {
      if (!flow.active) this.#end(key);
      flow.active = false;
    }
  }

  #end(key: string): void {
    closeQuietly(this.#flows.get(key)?.socket);
    this.#flows.delete(key);
    if (this.#flows.size > 0) return;
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }
}

/** The next datagram, or `undefined` once the socket is closed. */
async function receive(
  socket: Deno.DatagramConn,
  buffer: Uint8Array,
): Promise<{ bytes: Uint8Array; sender: Deno.NetAddr } | undefined> {
  while (true) {
    try {
      const [bytes, sender] = await socket.receive(buffer);
      return { bytes, sender: sender as Deno.NetAddr };
    } catch (error) {
      if (isClosed(error)) return undefined;
    }
  }
}
