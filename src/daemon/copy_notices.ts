// Tells the user of `docker compose up` what is surprising about a copy, once.
import { bounded } from "../docker/client.ts";
import type { NoticePolicy } from "../gateway/copies.ts";
import type { Membership } from "../plan/containers.ts";
import { originOf } from "../plan/copies/isolate_command.ts";
import {
  formerFolder,
  hostNotices,
  type Notice,
  noticesFor,
  takeoverNotice,
  withSecondFolder,
} from "../plan/copies/notices.ts";
import { describeSubnetClash } from "../plan/copies/refusal.ts";
import { portKey } from "../plan/order.ts";
import { isMember } from "../plan/ports/candidates.ts";
import { isInSlot } from "../plan/projects/address.ts";
import type { Advice } from "../plan/warnings/entry.ts";
import { originOfUp } from "../processes/compose_up.ts";
import { locate } from "../processes/folders.ts";
import { tell } from "../processes/tell.ts";
import { log, printable } from "../system/log.ts";
import { reason } from "../system/errors.ts";
import type { Credentials } from "../system/raw_connections.ts";
import { within } from "../system/time.ts";
import type { Reconciler } from "./reconciler.ts";

/** The longest that a Docker command waits for a notice. */
const PATIENCE_MS = 2_000;

export class CopyNotices implements NoticePolicy {
  /** What each project has been told, by topic. */
  readonly #told = new Map<string, Map<string, Notice["about"]>>();

  constructor(readonly state: Reconciler) {}

  expectCreate(member: Membership): (id: string) => Promise<string[]> {
    const { state } = this;
    const { project } = member;
    const former = formerFolder(member, state.input());
    return async (id) => {
      const { inventory } = state.watcher;
      if (inventory && !inventory.containers.has(id)) await within(PATIENCE_MS, inventory.refresh(id));
      // Its labels can clash only with a host that is declared already.
      if (state.plan.http.declaredHosts.length > 0) await within(PATIENCE_MS, state.reconcile());
      const input = state.input();
      const container = input.containers.filter(isMember).find((it) => it.id === id);
      if (!container) return [];
      const takeover = former === undefined ? [] : [takeoverNotice(project, { former, origin: originOf(container) })];
      const own = new Set(
        state.host.listeners.listening().filter(({ role, borrowed }) =>
          ["localhost", "router"].includes(role) && !borrowed
        ).map(portKey),
      );
      const held = input.host.listeners.filter((socket) => !own.has(portKey(socket)) && !isInSlot(socket.address));
      return [
        ...takeover,
        ...noticesFor(container, input, { ...state.status(), held }),
        ...hostNotices(container, state.plan),
      ]
        .filter((notice) => this.#tellOnce(project, notice)).map(({ text }) => printable(text));
    };
  }

  async noteListing(project: string, caller: Credentials): Promise<void> {
    await within(PATIENCE_MS, this.#noteTakeover(project, caller))
      .catch((error) => log.debug(`Cannot tell where Compose runs: ${reason(error)}`));
  }

  async explainSubnets(project: string, subnets: string[]): Promise<Advice> {
    const docker = this.state.watcher.inventory?.client.docker;
    const networks = (docker && await bounded(docker.listNetworks()).catch(() => undefined)) ?? [];
    const others = networks.map(({ Name, Labels, IPAM }) => ({
      network: Name,
      project: Labels?.["com.docker.compose.project"],
      subnets: (IPAM?.Config ?? []).flatMap(({ Subnet }) => Subnet ?? []),
    }));
    return describeSubnetClash({ project, subnets }, others);
  }

  /**
   * Where another folder's containers are just what this one would make, Compose creates none, and prints nothing else
   * that the engine says. So the takeover is seen from who lists the project, and told on its standard error.
   */
  async #noteTakeover(project: string, caller: Credentials): Promise<void> {
    const { state } = this;
    const locations = state.store.leases.projects.find(({ name }) => name === project)?.locations;
    const origin = locations?.length ? await originOfUp(caller.pid) : undefined;
    const here = origin?.folder === undefined ? undefined : await locate(origin.folder);
    // `COMPOSE_FILE` in `.env` may lead to another folder of the same worktree.
    if (!origin || !here || locations?.every(({ folder }) => folder === here.folder)) return;
    // After `mv` or `git worktree move`, Compose keeps the containers, whose labels still have the old folder.
    if (locations && await state.hostObserver.follow(locations, here)) return await state.reconcile();
    const former = formerFolder({ project, folder: here.directory }, state.input());
    if (former === undefined) return;

    state.keepLeases(withSecondFolder(state.store.leases, project, here.directory));
    const notice = takeoverNotice(project, { former, origin });
    this.#tellOnce(project, notice, () => tell(caller, `devproxy: ${printable(notice.text)}`, { pipes: true }));
    await state.reconcile();
  }

  /** Whether the notice is new, and `deliver` has not failed. */
  #tellOnce(project: string, { topic, about }: Notice, deliver = (): boolean => true): boolean {
    const leased = new Set(this.state.store.leases.projects.map(({ name }) => name));
    for (const name of this.#told.keys()) if (!leased.has(name)) this.#told.delete(name);
    const told = this.#told.get(project) ?? new Map();
    if ((told.has(topic) && told.get(topic) === about) || !deliver()) return false;
    this.#told.set(project, told.set(topic, about));
    return true;
  }
}
