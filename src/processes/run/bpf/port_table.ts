// The map through which the daemon tells the kernel programs which ports a project has.
import type { Port } from "../../../plan/containers.ts";
import { PROTOCOLS } from "./steps.ts";
import { BpfMap } from "./syscall.ts";

export type ServerAddress = "ipv4" | "ipv6";

export interface TablePort extends Port {
  /** A running container of the project publishes it. */
  published: boolean;
  /** Another program would answer on the project's address. */
  taken: boolean;
  /** The program addresses on which the daemon has seen a socket of the project's commands with this port. */
  seenOn: ServerAddress[];
  /** The port of its relay: on ::1 for UDP, and on WEB_RELAY_ADDRESS for TCP. */
  relayPort?: number;
}

/** Offsets in a value. `otherPort` is a port's relay, or a relay's port. */
export const ENTRY = { flags: 0, otherPort: 4 };
export const FLAG = { published: 1, taken: 2, ipv4: 4, ipv6: 8 };

/** Room for long ranges of ports. The kernel takes 16 bytes for each at once, and the rest as entries are made. */
const CAPACITY = 32_768;

export function networkPort(port: number): number {
  return port >> 8 | (port & 0xff) << 8;
}

/** A key is a protocol's number above a port in network byte order. A UDP relay's has no protocol. */
export class PortTable extends BpfMap {
  readonly #entries = new Map<number, bigint>();
  #ports: TablePort[] = [];

  constructor() {
    super("hash", CAPACITY);
  }

  /** A port that stays is never missing in between, when it would lead to the machine's localhost. */
  replace(ports: TablePort[]): void {
    this.#ports = ports;
    const value = (otherPort = 0, flags = 0): bigint => BigInt(networkPort(otherPort)) << 32n | BigInt(flags);
    const entries = new Map<number, bigint>();
    for (const { port, protocol, published, taken, seenOn, relayPort } of ports) {
      const ofPort = (published ? FLAG.published : 0) | (taken ? FLAG.taken : 0);
      const flags = seenOn.reduce((all, address) => all | FLAG[address], ofPort);
      if (relayPort && protocol === "udp") entries.set(networkPort(relayPort), value(port));
      entries.set(PROTOCOLS[protocol] << 16 | networkPort(port), value(relayPort, flags));
    }
    for (const [key, entry] of entries) {
      if (this.#entries.get(key) !== entry) this.set(key, entry);
      this.#entries.set(key, entry);
    }
    for (const key of this.#entries.keys()) {
      if (entries.has(key)) continue;
      this.delete(key);
      this.#entries.delete(key);
    }
  }

  amend(change: (port: TablePort) => TablePort): void {
    this.replace(this.#ports.map(change));
  }
}
