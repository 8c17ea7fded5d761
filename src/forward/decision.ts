// Asks the plan where one connection goes, and finds out whatever more the plan says that it needs to know.
import type { Endpoint, Protocol } from "../plan/containers.ts";
import { type Caller, type Clues, describeCaller } from "../plan/localhost/clues.ts";
import type { Destination, Listener, Settled } from "../plan/model.ts";
import { isLoopback } from "../plan/projects/address.ts";
import { sleep } from "../system/time.ts";

/** How long a container that calls may stay unlisted. The engine does not describe one while it is starting it. */
const LISTING_PATIENCE_MS = 10_000;
const LISTING_POLL_MS = 10;

export type Naming = Pick<Clues, "host" | "page" | "rivals">;

const NO_NAMING: Naming = {};
const NAMES_IN_DOUBT: Settled = {
  kind: "refusal",
  reason: "/etc/hosts may lack the projects' names, so this could be meant for another one.\nFix: devproxy status",
};
const CLOSED: Settled = { kind: "refusal", reason: "This port has just closed.\nFix: devproxy status" };
const UNLISTED: Settled = {
  kind: "refusal",
  reason: "It cannot be told which container is calling, and so which project is meant.\nFix: devproxy doctor",
};

export interface DecisionHooks {
  /** `aliases` are other addresses that the client may have called, which the kernel redirects to `server`. */
  findCaller(protocol: Protocol, client: Endpoint, server: Endpoint, aliases?: string[]): Caller | Promise<Caller>;
  /** Whether a client that looked up a project's name may have been given 127.0.0.1. */
  namesInDoubt(): boolean;
  logRefusal(line: string): void;
}

/** A listening socket's place in the latest plan. Absent once the socket has closed. */
export interface Planned {
  listener?: Listener;
}

export class Decision {
  #caller?: Caller;
  #doubted?: boolean;
  #last?: Planned & { naming: Naming; found: Destination };

  constructor(
    readonly ends: { protocol: Protocol; client: Endpoint; server: Endpoint },
    readonly planned: Planned,
    readonly hooks: DecisionHooks,
  ) {}

  /** As the latest plan has it, with what is known so far. */
  current(naming: Naming = NO_NAMING): Destination {
    const { listener } = this.planned;
    // It is asked again once the server has answered, when as a rule nothing has changed.
    if (this.#last && this.#last.listener === listener && this.#last.naming === naming) return this.#last.found;
    const found = this.#ask(naming);
    if (found.kind === "targets") this.#last = { listener, naming, found };
    return found;
  }

  #ask({ host, page, rivals }: Naming): Destination {
    const { client, server } = this.ends;
    const clues = { remote: client.address, host, page, rivals, caller: this.#caller };
    const found = this.planned.listener?.destination(server.address, clues) ?? CLOSED;
    const guessed = found.kind === "pending" ? found.on === "caller" : found.kind === "targets" && found.assumed;
    if (!guessed || host !== undefined) return found;
    // Asked once, and before the caller is looked up: the doubt is about a moment that lies further back all the time.
    this.#doubted ??= this.hooks.namesInDoubt();
    return this.#doubted && found.kind === "targets" ? NAMES_IN_DOUBT : found;
  }

  isShutOut(): boolean {
    const found = this.current();
    return found.kind === "refusal" && found.silent === true;
  }

  /** It is a promise only where there is something to wait for. */
  settle(naming?: Naming, deadline: number = Date.now() + LISTING_PATIENCE_MS): Settled | Promise<Settled> {
    const found = this.current(naming);
    if (found.kind !== "pending") return found;
    const again = (): Settled | Promise<Settled> => this.settle(naming, deadline);
    if (found.on === "container") return Date.now() < deadline ? sleep(LISTING_POLL_MS).then(again) : UNLISTED;
    return this.#findCaller()?.then(again) ?? again();
  }

  /** Call this while the client is still connected, so that it can be named. */
  async logRefusal({ reason, silent }: Extract<Destination, { kind: "refusal" }>): Promise<void> {
    if (silent) return;
    const { protocol, client, server } = this.ends;
    if (!this.#caller && (isLoopback(client.address) || client.address === server.address)) await this.#findCaller();
    const who = this.#caller ? describeCaller(this.#caller) : client.address;
    this.hooks.logRefusal(`Refused ${who} on port ${server.port}${protocol === "udp" ? "/udp" : ""}: ${reason}`);
  }

  #findCaller(): Promise<void> | undefined {
    const { protocol, client, server } = this.ends;
    const { listener } = this.planned;
    const caller = this.hooks.findCaller(protocol, client, server, listener?.borrowed ? listener.serves : undefined);
    if (caller instanceof Promise) return caller.then((found) => void (this.#caller = found));
    this.#caller = caller;
  }
}
