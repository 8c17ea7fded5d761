// The containers of one connection to the engine. An event only ever causes a fresh inspection of one of them.
import type { Container } from "../plan/containers.ts";
import { reservesPorts } from "../plan/ports/reservations.ts";
import { isAnswer } from "../system/engine_socket.ts";
import { reason } from "../system/errors.ts";
import { within } from "../system/time.ts";
import type { Client } from "./client.ts";
import type { ContainerEvent } from "./events.ts";
import type { ContainerSource } from "./source.ts";

const PARALLEL_INSPECTIONS = 8;
const RECHECK_MS = 500;
const UNREADABLE_RECHECK_MS = 5_000;
/** The engine does not describe a container while it is starting it. The others are not kept waiting for that. */
const LOAD_PATIENCE_MS = 150;

export class Inventory {
  readonly containers = new Map<string, Container>();
  /** Why the engine could not describe a container, by its id. What was known of it before stays. */
  readonly unreadable = new Map<string, string>();
  /** Those that `load` listed, and that the engine has yet to describe. */
  readonly awaited = new Set<string>();
  /** Resolves once none is awaited. */
  described: Promise<unknown> = Promise.resolve();
  /** Those under way. One is `outdated` if its container may have changed since the engine was asked. */
  readonly #inspections = new Map<string, { outdated: boolean; done: Promise<void> }>();
  readonly #rechecks = new Map<string, ReturnType<typeof setTimeout>>();
  #closed = false;

  constructor(readonly source: ContainerSource, readonly hooks: { onChange(): void; onError(error: unknown): void }) {}

  get client(): Client {
    return this.source.client;
  }

  async load(): Promise<void> {
    const queue = await this.source.list();
    const descriptions: Promise<void>[] = [];
    const describe = async (id: string): Promise<void> => {
      this.awaited.add(id);
      await this.refresh(id);
      this.awaited.delete(id);
      if (this.awaited.size === 0) this.hooks.onChange();
    };
    await Promise.all(Array.from({ length: PARALLEL_INSPECTIONS }, async () => {
      for (let id; (id = queue.pop()) !== undefined;) {
        descriptions.push(describe(id));
        await within(LOAD_PATIENCE_MS, descriptions.at(-1)!);
      }
    }));
    this.described = Promise.all(descriptions);
  }

  notice({ id, action }: ContainerEvent): void {
    if (action === "die") this.#markStopped(id);
    this.refresh(id);
  }

  /** Resolves once the container is known as it was at some moment after this call. */
  refresh(id: string): Promise<void> {
    const underway = this.#inspections.get(id);
    if (underway) {
      underway.outdated = true;
      return underway.done;
    }
    const inspection = { outdated: true, done: Promise.resolve() };
    this.#inspections.set(id, inspection);
    return inspection.done = this.#inspect(id, inspection).catch(this.hooks.onError);
  }

  /** The container with this id, id prefix or name, which the events may not have announced yet. Throws if unsure. */
  async find(reference: string): Promise<Container | undefined> {
    const known = this.containers.get(reference);
    if (known) return known;
    const id = (await this.source.inspect(reference))?.id;
    if (id === undefined) return undefined;
    await this.refresh(id);
    if (!this.containers.has(id) && this.unreadable.has(id)) throw new Error(this.unreadable.get(id));
    return this.containers.get(id);
  }

  close(): void {
    this.#closed = true;
    this.#rechecks.forEach((timer) => clearTimeout(timer));
  }

  /** A container's address may pass to another at once, so its end is believed without asking. */
  #markStopped(id: string): void {
    const container = this.containers.get(id);
    if (!container?.running) return;
    this.#store(id, { ...container, running: false, inactive: { state: "exited", since: Date.now() } });
  }

  async #inspect(id: string, inspection: { outdated: boolean }): Promise<void> {
    try {
      let container;
      while (inspection.outdated && !this.#closed) {
        inspection.outdated = false;
        container = await this.source.inspect(id);
      }
      if (this.unreadable.delete(id)) this.hooks.onChange();
      this.#store(id, container);
    } catch (error) {
      if (!isAnswer(error)) throw error;
      this.#recheck(id, UNREADABLE_RECHECK_MS);
      if (this.unreadable.has(id)) return;
      this.unreadable.set(id, reason(error).trim());
      this.hooks.onChange();
    } finally {
      this.#inspections.delete(id);
    }
  }

  #store(id: string, container: Container | undefined): void {
    if (this.#closed) return;
    const changed = JSON.stringify(container) !== JSON.stringify(this.containers.get(id));
    if (container) this.containers.set(id, container);
    else this.containers.delete(id);

    // No event tells of a start that failed.
    const awaited = container && reservesPorts(container, Date.now()) && mayClash(container);
    this.#recheck(id, awaited ? RECHECK_MS : undefined);
    if (!changed) return;
    // Two cannot have one address, so the news of the other's end is late or lost. Podman's goes through a log.
    for (const other of this.containers.values()) {
      if (container && other !== container && shareAnAddress(container, other)) this.refresh(other.id);
    }
    this.hooks.onChange();
  }

  #recheck(id: string, ms?: number): void {
    clearTimeout(this.#rechecks.get(id));
    if (ms === undefined || this.#closed) this.#rechecks.delete(id);
    else this.#rechecks.set(id, setTimeout(() => this.refresh(id), ms));
  }
}

/** Whether it takes host ports on an address that devproxy may want to listen on too. */
function mayClash({ network, bound, stamp }: Container): boolean {
  return network.mode !== "own" || bound.some(({ hostAddress }) => hostAddress !== stamp?.address);
}

function shareAnAddress(a: Container, b: Container): boolean {
  return a.running && b.running &&
    a.attachments.some(({ address, hostAddress }) => hostAddress && b.attachments.some((it) => it.address === address));
}
