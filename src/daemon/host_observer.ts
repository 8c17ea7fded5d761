// What the plan needs to know of the host, and no event announces.
import type { Config } from "../config/schema.ts";
import type { Container } from "../plan/containers.ts";
import type { Location, ProjectLease } from "../plan/leases.ts";
import { contains } from "../plan/localhost/folders.ts";
import { isInSlot, LOCALHOST, WILDCARD } from "../plan/projects/address.ts";
import type { HostAddress, HostFacts } from "../plan/model.ts";
import { isGone, locate } from "../processes/folders.ts";
import { type HostListener, hostListeners } from "../system/listeners.ts";
import { findSocket } from "../system/socket_lookup.ts";
import { TIMED_OUT, within } from "../system/time.ts";
import { relayAddress } from "../windows/wsl.ts";
import { coalesce } from "../system/coalesce.ts";
import { machineAddresses } from "./machine_addresses.ts";

/** A folder on a network mount that hangs must not hold up the other projects. */
const DISK_PATIENCE_MS = 2_000;
const MAX_SPARE_LOCATIONS = 64;

/** Each look says whether anything has changed. */
export class HostObserver {
  listeners: HostFacts["listeners"] = [];
  relayAddress?: string;
  goneFolders: string[] = [];
  addresses: HostAddress[] = [];
  /** By working directory. */
  readonly #located = new Map<string, Location | undefined>();
  #checking?: Promise<string[][]>;

  readonly #readListeners = coalesce(async () => {
    const all = await hostListeners().catch(() => []);
    this.listeners = all.filter(({ address }) => address === WILDCARD || address === LOCALHOST).concat(
      all.filter(isSquatter),
    );
  });

  async lookAtListeners(): Promise<boolean> {
    const earlier = JSON.stringify(this.listeners);
    await this.#readListeners();
    return JSON.stringify(this.listeners) !== earlier;
  }

  async lookAtAddresses(): Promise<boolean> {
    const earlier = JSON.stringify(this.addresses);
    this.addresses = await machineAddresses();
    return JSON.stringify(this.addresses) !== earlier;
  }

  get located(): Location[] {
    return [...this.#located.values()].filter((location) => location !== undefined);
  }

  async locate(workingDirs: string[]): Promise<void> {
    await Promise.all(workingDirs.map(async (workingDir) => {
      const location = await within(DISK_PATIENCE_MS, locate(workingDir));
      this.#located.set(workingDir, location === TIMED_OUT ? undefined : location);
      if (location && location !== TIMED_OUT) {
        this.goneFolders = this.goneFolders.filter((it) => it !== location.folder);
      }
    }));
  }

  /** If all of a project's locations are gone, they have moved to this one. Says whether they had. */
  async follow(locations: Location[], to: Location): Promise<boolean> {
    if ((await Promise.all(locations.map(({ folder }) => isGone(folder)))).includes(false)) return false;
    for (const { workingDir } of locations) this.#located.set(workingDir, { ...to, workingDir });
    return true;
  }

  /**
   * Locates only what is new. A folder is not widened a second time: once a nested worktree has been deleted, what is
   * left of it would seem to be part of the outer one.
   */
  locateNew(containers: Container[], leases: ProjectLease[]): Promise<void> {
    const inUse = new Set(containers.flatMap(({ member }) => member?.folder ?? []));
    const leased = new Set(leases.flatMap(({ locations = [] }) => locations.map(({ workingDir }) => workingDir)));
    if (this.#located.size > inUse.size + MAX_SPARE_LOCATIONS) {
      for (const workingDir of this.#located.keys()) if (!inUse.has(workingDir)) this.#located.delete(workingDir);
    }
    return this.locate([...inUse.difference(leased).difference(this.#located)]);
  }

  async lookAtFolders(leases: ProjectLease[]): Promise<boolean> {
    // A working directory outside its folder may be where the project was before it moved.
    const current = leases.flatMap(({ locations = [] }) => locations)
      .flatMap(({ folder, workingDir }) => contains(folder, workingDir) ? [folder] : [folder, workingDir]);
    // A folder whose project another took over is watched too, since deleting it settles that clash.
    const folders = [...new Set([...current, ...leases.flatMap(({ folders }) => folders.length > 1 ? folders : [])])];
    // Each look at a mount that hangs would take up another thread.
    this.#checking ??= Promise.all(folders.map(async (folder) => await isGone(folder) ? [folder] : []))
      .finally(() => this.#checking = undefined);
    const gone = await within(DISK_PATIENCE_MS / 10, this.#checking);
    const earlier = this.goneFolders.join("\0");
    if (gone !== TIMED_OUT) this.goneFolders = gone.flat();
    return this.goneFolders.join("\0") !== earlier;
  }

  async lookAtWsl(config: Config): Promise<boolean> {
    const earlier = this.relayAddress;
    this.relayAddress = await relayAddress(config).catch(() => earlier);
    return this.relayAddress !== earlier;
  }
}

/** Any local user can bind a project's address. The engine's sockets there are root's, and the daemon's are its own. */
function isSquatter({ address, port, protocol }: HostListener): boolean {
  const uid = isInSlot(address) ? findSocket(protocol, { address, port }, { address, port: 0 })?.uid : undefined;
  return uid !== undefined && uid !== 0 && uid !== Deno.uid();
}
