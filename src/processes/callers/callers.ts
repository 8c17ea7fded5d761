// Says who is at the other end of a connection from this machine. When in doubt, the answer is never "elsewhere".
import type { Endpoint, Protocol } from "../../plan/containers.ts";
import type { Caller } from "../../plan/localhost/clues.ts";
import { isLoopback } from "../../plan/projects/address.ts";
import { findSocket, type SocketInfo } from "../../system/socket_lookup.ts";
import { describeProcess } from "./identity.ts";
import { type Found, SocketSearch } from "./search.ts";

export interface CallersContext {
  isInProject(directory: string): boolean;
  /** Whether Windows programs call here too. */
  isWsl(): boolean;
}

const LOST: Caller = { kind: "lost" };
const ELSEWHERE: Caller = { kind: "elsewhere" };
const FORBIDDEN: Caller = {
  kind: "hidden",
  hasFolder: true,
  why: "the daemon may not look at that process, which takes CAP_SYS_PTRACE",
};
const ATTEMPTS = 4;
const MAX_UDP_SOCKETS = 1024;

export class Callers {
  readonly #search: SocketSearch;
  /** By inode, so that a stream of datagrams costs one search, and a reused source port does not pass for the same. */
  readonly #udp = new Map<number, Caller | Promise<Caller>>();

  constructor(readonly context: CallersContext) {
    this.#search = new SocketSearch(context.isInProject);
  }

  find(protocol: Protocol, client: Endpoint, server: Endpoint, aliases: string[] = []): Caller | Promise<Caller> {
    let socket = findSocket(protocol, client, server);
    for (const address of isClients(socket) ? [] : aliases) {
      const called = { address, port: server.port };
      if (isClients(findSocket(protocol, client, called))) return this.find(protocol, client, called);
    }
    let source = client;
    // Docker masquerades what comes from a bridge's subnet, and so also this machine's calls to the bridge's address.
    if (!isClients(socket) && client.address !== server.address && !isLoopback(server.address)) {
      source = { address: server.address, port: client.port };
      socket = findSocket(protocol, source, server);
    }
    if (!isClients(socket)) return this.#withoutSocket(protocol, client, server);
    const { inode } = socket;
    if (inode === 0) return LOST;
    const known = protocol === "udp" && this.#udp.get(inode);
    if (known) return known;

    const caller = this.#identify(socket, () => findSocket(protocol, source, server)?.inode === inode);
    if (protocol === "udp") this.#rememberUdp(inode, caller);
    return caller;
  }

  #identify(socket: SocketInfo, isOpen: () => boolean, attempts: number = ATTEMPTS): Caller | Promise<Caller> {
    const judge = (found: Found): Caller | Promise<Caller> => {
      const caller = typeof found === "number" ? describeProcess(found) : LOST;
      if (caller.kind !== "lost" || !isOpen()) return caller;
      // With the socket still open and no process to be seen, it is one outside this PID namespace, like WSL's relay.
      if (found === "nobody") return ELSEWHERE;
      if (found === "forbidden") return FORBIDDEN;
      // The process that was found has ended, and left the socket to a child.
      return attempts > 1 ? this.#identify(socket, isOpen, attempts - 1) : LOST;
    };
    const found = this.#search.find(socket);
    return found instanceof Promise ? found.then(judge) : judge(found);
  }

  #withoutSocket(protocol: Protocol, client: Endpoint, server: Endpoint): Caller {
    // A client that has reset the connection leaves no socket either, but then the daemon's own end has gone too.
    if (protocol === "udp" || findSocket(protocol, server, client)?.state !== "established") return LOST;
    return this.context.isWsl() ? ELSEWHERE : { kind: "hidden", why: "its address was translated on the way here" };
  }

  async #rememberUdp(inode: number, caller: Caller | Promise<Caller>): Promise<void> {
    if (this.#udp.size >= MAX_UDP_SOCKETS) this.#udp.delete(this.#udp.keys().next().value!);
    this.#udp.set(inode, caller);
    const found = await caller;
    if (found.kind === "lost") this.#udp.delete(inode);
    else if (this.#udp.has(inode)) this.#udp.set(inode, found);
  }
}

function isClients(socket?: SocketInfo): socket is SocketInfo {
  return socket !== undefined && socket.state !== "listening";
}
