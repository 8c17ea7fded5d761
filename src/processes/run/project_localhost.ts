// The localhost that one project's commands see: its kernel programs, their table of ports, and the relays that
// carry UDP from IPv6 sockets, which the kernel programs cannot turn into IPv4, and TCP from curl and browsers.
import type { ConnectionHooks } from "../../forward/bind.ts";
import { UdpProxy } from "../../forward/udp.ts";
import type { Endpoint, Port } from "../../plan/containers.ts";
import type { OwnPort } from "../../plan/model.ts";
import { portKey } from "../../plan/order.ts";
import { LOCALHOST_V6 } from "../../plan/projects/address.ts";
import { programAddresses } from "../../plan/run/addresses.ts";
import type { TablePort } from "./bpf/port_table.ts";
import { KernelPrograms } from "./bpf/programs.ts";
import { type Cgroup, withDescriptor } from "./cgroups.ts";
import { WebRelays } from "./web_relays.ts";

export class ProjectLocalhost {
  readonly programs: KernelPrograms;
  readonly #attached = new WeakSet<Cgroup>();
  /** By the port that each stands for. */
  readonly #relays = new Map<number, UdpProxy>();
  readonly #webRelays: WebRelays;
  /** The servers that were there before the kernel programs, which so have no notes of them. */
  #inherited?: Set<string>;
  #destinations = new Map<number, OwnPort["destination"]>();

  constructor(ip: string, network: number, hooks: ConnectionHooks) {
    this.programs = new KernelPrograms(ip, network);
    this.#webRelays = new WebRelays(hooks);
  }

  /** `servers` are the sockets of the project's commands. The plan may not have the newest yet. */
  update(ports: OwnPort[], servers: (Endpoint & Port)[]): void {
    const udp = ports.filter(({ protocol }) => protocol === "udp");
    this.#destinations = new Map(udp.map(({ port, destination }) => [port, destination]));
    const table = new Map(ports.map((own): [string, TablePort] => [portKey(own), {
      ...own,
      seenOn: [],
      relayPort: own.protocol === "udp" ? this.#relayFor(own.port) : own.webRelay && this.#webRelays.open(own.webRelay),
    }]));
    const present = new Set(servers.map(portKey));
    this.#inherited = this.#inherited?.intersection(present) ?? present;
    for (const server of servers) {
      const entry = table.get(portKey(server)) ?? { ...server, published: false, taken: false, seenOn: [] };
      entry.seenOn.push(server.address === programAddresses(this.programs.ip).ipv4 ? "ipv4" : "ipv6");
      table.set(portKey(server), entry);
    }
    this.programs.ports.replace([...table.values()]);
    this.#webRelays.closeAllBut(ports.flatMap(({ webRelay }) => webRelay?.port ?? []));
    this.#closeRelays((port) => !this.#destinations.has(port));
  }

  /** Update first: with an empty table, a port of the project would lead to the machine's localhost. */
  attach(cgroup: Cgroup): void {
    if (this.#attached.has(cgroup)) return;
    withDescriptor(cgroup, (fd) => this.programs.attach(fd));
    this.#attached.add(cgroup);
  }

  /**
   * The programs go on working where they are attached, but must not send to ports that the relays give up. Nobody will
   * see a server end from now on, so the daemon vouches only for those that the programs cannot tell themselves.
   */
  [Symbol.dispose](): void {
    this.programs.ports.amend((port) => ({
      ...port,
      relayPort: undefined,
      seenOn: this.#inherited?.has(portKey(port)) ? port.seenOn : [],
    }));
    this.#closeRelays(() => true);
    this.#webRelays.closeAllBut([]);
    this.programs[Symbol.dispose]();
  }

  #relayFor(port: number): number | undefined {
    try {
      const relay = this.#relays.get(port) ?? new UdpProxy(
        Deno.listenDatagram({ transport: "udp", hostname: LOCALHOST_V6, port: 0 }),
        () => ({ settle: () => this.#destinations.get(port)!, logRefusal: () => Promise.resolve() }),
      );
      this.#relays.set(port, relay);
      return (relay.socket.addr as Deno.NetAddr).port;
    } catch {
      // The machine has no ::1, so no program can send there either.
      return undefined;
    }
  }

  #closeRelays(unwanted: (port: number) => boolean): void {
    for (const [port, relay] of this.#relays) {
      if (!unwanted(port)) continue;
      relay.close();
      this.#relays.delete(port);
    }
  }
}
