// The commands that `devproxy run` started: lets them in, watches what they listen on, and removes what they leave.
import type { ConnectionHooks } from "../../forward/bind.ts";
import type { HostPart, Plan, Programs, Warning } from "../../plan/model.ts";
import { portKey } from "../../plan/order.ts";
import { isProgramAddressOf } from "../../plan/run/addresses.ts";
import type { Joining } from "../../plan/run/joining.ts";
import { warning } from "../../plan/warnings/catalogue.ts";
import { Problem, reason } from "../../system/errors.ts";
import { log } from "../../system/log.ts";
import type { Credentials } from "../../system/raw_connections.ts";
import { sleep } from "../../system/time.ts";
import { userOf } from "../callers/proc.ts";
import { tell } from "../tell.ts";
import { type Cgroup, Cgroups, enter, hasItsProcess, hasProcesses, remove } from "./cgroups.ts";
import { type ListeningSocket, socketsOf } from "./listening.ts";
import type { ProjectLocalhost } from "./project_localhost.ts";
import { asProblem, networkCookie, requireKernel, requireNeighbour } from "./support.ts";

/** Sockets are listed this often for a while after a bind, since the `listen` that follows is not announced. */
const TICK_MS = 40;
const TICKS_AFTER_BIND = 50;
/** At other times they are listed every so many ticks, and so are the cgroups that have emptied. */
const TICKS_AT_REST = 10;

interface Command extends Cgroup, Joining {
  started: number;
  /** The user who ran it, unless its first process had ended before this daemon started. */
  uid?: number;
  /** Its process has not been moved in yet. */
  joining: boolean;
  /** Why its cgroup has no kernel programs of this daemon's. */
  fault?: Problem;
  /** The ports whose URLs it has been told. */
  told: Set<string>;
}

export class Commands implements HostPart {
  readonly #commands = new Set<Command>();
  /** By the project's address. */
  readonly #localhosts = new Map<string, ProjectLocalhost>();
  #sockets: (ListeningSocket & { command: Command })[] = [];
  #cgroups?: Cgroups;
  #watching = false;

  /** `onChange` is called when `facts` have changed. */
  constructor(readonly onChange: () => void, readonly hooks: ConnectionHooks) {}

  get facts(): Programs {
    const sockets = this.#sockets.map(({ command, ...socket }) => ({ ...socket, project: command.project }));
    return { commands: [...this.#commands], sockets };
  }

  /** Takes on those that outlived an earlier daemon. */
  async adopt(): Promise<void> {
    for (const cgroup of await this.#sweep()) {
      this.#add({ ...cgroup, uid: userOf(cgroup.pid), started: Date.now(), joining: false, told: new Set() });
    }
    if (this.#commands.size > 0) this.#lookAtSockets();
    for (const socket of this.#sockets) socket.command.told.add(portKey(socket));
  }

  /** Moves the caller into its project. It either has the project's localhost afterwards, or this throws. */
  async join(caller: Credentials, joining: Joining, reconcile: () => Promise<void>): Promise<void> {
    let command: Command | undefined;
    try {
      await Promise.all([requireNeighbour(caller), requireKernel()]);
      const cgroup = await (await this.#open()).create(caller.pid, joining.project);
      const fault = new Problem("The daemon is stopping, or has failed.", "see what it says: devproxy doctor");
      command = { ...cgroup, ...joining, uid: caller.uid, started: Date.now(), joining: true, fault, told: new Set() };
      this.#add(command);
      await reconcile();
      if (command.fault) throw command.fault;
      await enter(command);
    } catch (error) {
      throw asProblem(error);
    } finally {
      if (command) command.joining = false;
    }
  }

  /** Tries all that `join` does but move a process. Throws what stands in the way. */
  async probe(): Promise<void> {
    try {
      await requireKernel();
      const cgroup = await (await this.#open()).create(Deno.pid, `probe-${crypto.randomUUID()}`);
      await using _removal = { [Symbol.asyncDispose]: () => remove(cgroup) };
      using localhost = await this.#load("127.0.0.1");
      localhost.attach(cgroup);
    } catch (error) {
      throw asProblem(error);
    }
  }

  async apply({ ownLocalhosts }: Pick<Plan, "ownLocalhosts">): Promise<Warning[]> {
    this.#unload((ip) => !ownLocalhosts.some((wanted) => wanted.ip === ip));
    const warnings: Warning[] = [];
    for (const { project, ip, ports } of ownLocalhosts) {
      const commands = (): Command[] => [...this.#commands].filter((command) => command.project === project);
      try {
        const localhost = this.#localhosts.get(ip) ?? await this.#load(ip);
        // New kernel programs do not know the servers that are there already, down to the last moment.
        if (!this.#localhosts.has(ip) && this.#lookAtSockets()) this.onChange();
        this.#localhosts.set(ip, localhost);
        localhost.update(
          ports,
          this.#sockets.filter(({ command, address }) =>
            command.project === project && isProgramAddressOf(ip, address)
          ),
        );
        for (const command of commands()) {
          localhost.attach(command);
          command.fault = undefined;
        }
      } catch (error) {
        const problem = asProblem(error);
        for (const command of commands()) command.fault = problem;
        warnings.push(warning("run-unserved", { project, cause: problem.message, fix: problem.fix }));
      }
    }
    return warnings;
  }

  /** Tells each command of its new ports. Call it once the plan has been applied, so that the URLs work. */
  async announce({ ownLocalhosts }: Pick<Plan, "ownLocalhosts">): Promise<void> {
    for (const socket of this.#sockets) {
      const [key, { pid, uid, project, told }] = [portKey(socket), socket.command];
      const own = ownLocalhosts.find((it) => it.project === project);
      const url = own?.ports.find((port) => portKey(port) === key)?.url;
      if (!url || uid === undefined || told.has(key)) continue;
      told.add(key);
      // The command has replaced devproxy's process, so the daemon writes the line.
      if (await hasItsProcess(socket.command)) tell({ pid, uid }, `devproxy: ${url}`, { pipes: false });
    }
  }

  /** A command that still runs keeps its cgroup and kernel programs: without them it would reach other projects. */
  async clear(): Promise<void> {
    this.#commands.clear();
    this.#unload(() => true);
    await this.#sweep();
  }

  /** A command that still runs is not counted, since `clear` leaves its cgroup on purpose. See `stillRunning`. */
  async traces(): Promise<string[]> {
    return (await this.#onHost()).ended.length > 0 ? ["cgroups of commands that have ended"] : [];
  }

  /** The commands that have processes, whichever daemon let them in. */
  async stillRunning(): Promise<Cgroup[]> {
    return (await this.#onHost()).running;
  }

  #add(command: Command): void {
    this.#commands.add(command);
    if (!this.#watching) this.#watch();
  }

  async #watch(): Promise<void> {
    this.#watching = true;
    let [binds, sinceBind] = ["", 0];
    for (let tick = 1; this.#commands.size > 0; tick++) {
      try {
        const latest = [...this.#localhosts.values()].map(({ programs }) => programs.lastBind).join();
        [binds, sinceBind] = [latest, latest === binds ? sinceBind + 1 : 0];
        const due = tick % TICKS_AT_REST === 0;
        const ended = due && await this.#removeEnded();
        if ((due || sinceBind < TICKS_AFTER_BIND) && this.#lookAtSockets() || ended) this.onChange();
      } catch (error) {
        log.debug(`Cannot look at the commands: ${reason(error)}`);
      }
      await sleep(TICK_MS);
    }
    this.#watching = false;
  }

  /** Says whether they have changed. */
  #lookAtSockets(): boolean {
    const earlier = JSON.stringify(this.facts.sockets);
    this.#sockets = socketsOf([...this.#commands]);
    return JSON.stringify(this.facts.sockets) !== earlier;
  }

  async #removeEnded(): Promise<boolean> {
    let any = false;
    for (const command of this.#commands) {
      if (command.joining || await hasProcesses(command)) continue;
      await remove(command);
      any = this.#commands.delete(command);
    }
    return any;
  }

  /** Removes the cgroups of commands that have ended, whichever daemon made them, and returns the others. */
  async #sweep(): Promise<Cgroup[]> {
    const { running, ended } = await this.#onHost();
    for (const cgroup of ended) {
      await remove(cgroup).catch((error) => log.warn(`Cannot remove ${cgroup.path}: ${reason(error)}.`));
    }
    return running;
  }

  async #onHost(): Promise<Record<"running" | "ended", Cgroup[]>> {
    const found = { running: [] as Cgroup[], ended: [] as Cgroup[] };
    for (const cgroup of await this.#open().then((cgroups) => cgroups.find(), () => [])) {
      found[await hasProcesses(cgroup) ? "running" : "ended"].push(cgroup);
    }
    return found;
  }

  async #open(): Promise<Cgroups> {
    return this.#cgroups ??= await Cgroups.open(networkCookie());
  }

  /** The assembler is loaded on first use, to keep an idle daemon small. */
  async #load(ip: string): Promise<ProjectLocalhost> {
    const { ProjectLocalhost } = await import("./project_localhost.ts");
    return new ProjectLocalhost(ip, networkCookie(), this.hooks);
  }

  #unload(unwanted: (ip: string) => boolean): void {
    for (const [ip, localhost] of this.#localhosts) {
      if (!unwanted(ip)) continue;
      this.#localhosts.delete(ip);
      localhost[Symbol.dispose]();
    }
  }
}
