// Decides which starts and network connections the gateway refuses, counting those that are still under way.
import { bounded, type Client, connect } from "../docker/client.ts";
import { listMembers } from "../docker/listing.ts";
import { type NetworkConnection, refusal, type RefusalPolicy } from "../gateway/copies.ts";
import type { Attachment, Container, DataMount } from "../plan/containers.ts";
import { type Conflict, Conflicts, isLive } from "../plan/copies/conflicts.ts";
import { describeRefusal, describeSuspectedWriter, describeUnjudged } from "../plan/copies/refusal.ts";
import { type ListedContainer, suspectedCopy, suspectedWriter } from "../plan/copies/suspects.ts";
import { databaseFilesOf, writesOf } from "../plan/copies/writers.ts";
import { isMember, type Member } from "../plan/ports/candidates.ts";
import { reason } from "../system/errors.ts";
import { log } from "../system/log.ts";
import { within } from "../system/time.ts";
import type { Reconciler } from "./reconciler.ts";

/** The longest that a Docker command waits for a fresh look at a container. */
const PATIENCE_MS = 5_000;
/** Longer than the engine is given to describe a container. */
const LISTING_PATIENCE_MS = 15_000;

/** What a request that is on its way to the engine will make of a container. */
interface PendingChange {
  id: string;
  joins?: Attachment;
}

export class CopyRefusals implements RefusalPolicy {
  readonly #underway = new Set<PendingChange>();

  constructor(readonly state: Reconciler) {}

  async findToStart(reference: string): Promise<Container | undefined> {
    const { watcher, store } = this.state;
    // It takes two projects to be copies.
    const mayHaveCopies = store.leases.projects.length > 1;
    // The watcher leaves an engine asleep behind its socket unit, and this start is about to wake it.
    const client = watcher.inventory?.client ?? await connect(watcher.engine).catch((error) => {
      if (mayHaveCopies) throw refusal(error, 503);
    });
    await watcher.settle(PATIENCE_MS);
    try {
      if (!watcher.inventory) throw watcher.problem ?? new Error("it has yet to list its containers");
      return await watcher.inventory.find(reference);
    } catch (error) {
      if (!client || !mayHaveCopies) return undefined;
      const pair = suspectedCopy(reference, await listOrRefuse(client, reference));
      if (pair) throw refusal(describeUnjudged(pair.own.name, reason(error), pair.rival), 503);
    }
  }

  async admitStart(id: string): Promise<() => void> {
    const { watcher } = this.state;
    const own = watcher.containers().find((it) => it.id === id);
    const files = own ? databaseFilesOf(own, watcher.containers()) : [];
    if (own && isMember(own) && files.length > 0) {
      // A container that the engine has yet to describe may be a copy that is starting on the same files.
      await watcher.settle(LISTING_PATIENCE_MS);
      // Events lag behind a restart, and behind a start past the gateway. Data is not left to that chance.
      const locations = new Set(files.map(({ location }) => location));
      const sharers = watcher.containers().filter((other) =>
        other.member?.project !== own.member.project && writesOf(other).some(({ location }) => locations.has(location))
      );
      await Promise.all(sharers.map((other) => this.#refresh(other.id, LISTING_PATIENCE_MS)));
      await this.#refuseBesideUnreadable(own, files);
    }
    return await this.#admit({ id });
  }

  async admitConnect({ network, container: reference, aliases }: NetworkConnection): Promise<() => Promise<void>> {
    const { inventory } = this.state.watcher;
    const container = await inventory?.find(reference).catch(() => undefined);
    if (!inventory || !container?.member) return () => Promise.resolve();
    const { id } = container;
    const found = isLive(container) &&
      await bounded(inventory.client.docker.getNetwork(network).inspect()).catch(() => undefined);
    const joins = found && { network: found.Name, aliases, address: "", internal: false };
    const release = joins ? await this.#admit({ id, joins }) : undefined;
    // A stopped container is judged when it starts, and no event says that it has joined.
    return () => this.#refresh(id).finally(release);
  }

  /** A container that the engine will not describe may be running, so one on the same files counts as their writer. */
  async #refuseBesideUnreadable(own: Member, files: DataMount[]): Promise<void> {
    const { inventory } = this.state.watcher;
    const ids = [...inventory?.unreadable.keys() ?? [], ...inventory?.awaited ?? []];
    if (!inventory || ids.length === 0) return;
    const undescribed = (await listOrRefuse(inventory.client, own.name)).filter(({ id }) => ids.includes(id));
    const suspicion = suspectedWriter(own, { files, undescribed });
    if (suspicion) throw refusal(describeSuspectedWriter(own, suspicion));
  }

  /** Nothing is awaited between the last check and the entry in `#underway`, so of two racing starts only one passes. */
  async #admit(change: PendingChange): Promise<() => void> {
    const confirmed = new Set<string>();
    for (let conflict; (conflict = this.#conflictOf(change));) {
      if (confirmed.has(conflict.rival.id)) {
        const advice = describeRefusal(conflict);
        log.warn(advice.message);
        throw refusal(advice);
      }
      // The rival may have stopped a moment ago, ahead of its event.
      confirmed.add(conflict.rival.id);
      await this.#refresh(conflict.rival.id);
    }
    this.#underway.add(change);
    return () => this.#underway.delete(change);
  }

  #conflictOf(change: PendingChange): Conflict | undefined {
    const changes = [...this.#underway, change];
    const containers = this.state.watcher.containers().map((container) =>
      changes.filter(({ id }) => id === container.id).reduce(afterChange, container)
    );
    const changed = containers.filter(isMember).find(({ id }) => id === change.id);
    return changed && new Conflicts(containers).of(changed)
      .find((conflict) => !change.joins || (conflict.kind === "name" && conflict.network === change.joins.network));
  }

  async #refresh(id: string, ms: number = PATIENCE_MS): Promise<void> {
    await within(ms, this.state.watcher.inventory?.refresh(id) ?? Promise.resolve());
  }
}

function listOrRefuse(client: Client, starting: string): Promise<ListedContainer[]> {
  return listMembers(client).catch((error) => {
    throw refusal(describeUnjudged(starting, reason(error)), 503);
  });
}

function afterChange(container: Container, { joins }: PendingChange): Container {
  return { ...container, running: true, attachments: [joins ?? [], container.attachments].flat() };
}
