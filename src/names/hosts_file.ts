// Keeps devproxy's block in /etc/hosts, and knows when a client may have looked a name up while it was missing.
import { readFile } from "node:fs/promises";
import type { HostPart, Plan, Warning } from "../plan/model.ts";
import { warning } from "../plan/warnings/catalogue.ts";
import { ifMissing, Problem, reason } from "../system/errors.ts";
import { log } from "../system/log.ts";
import { paths } from "../system/paths.ts";
import { encodingOf } from "../system/text.ts";
import { type HostsEntry, rivalEntries, withBlock } from "./hosts_block.ts";
import { SharedFile } from "./shared_file.ts";

/** Left out, a `.localhost` name would resolve to 127.0.0.1. No connection can be made to this address. */
const NOWHERE = "255.255.255.255";

/** How long after a look-up its client may still be connecting. */
const DOUBT_MS = 500;
/** systemd-resolved looks at the hosts file no more often than this. */
const RESOLVED_LAG_MS = 2_000;

export class HostsFile implements HostPart {
  readonly #file: SharedFile;
  #applied?: { entries: string; warnings: Warning[] };
  /** Whether a missing entry would send a client to 127.0.0.1. */
  #critical = false;
  #doubtUntil = 0;
  #names = new Set<string>();
  #visibleAt = 0;

  constructor(path: string = paths.hosts) {
    this.#file = new SharedFile(path);
  }

  async apply(plan: Pick<Plan, "names" | "config">): Promise<Warning[]> {
    const entries = plan.config.hosts_file ? hostsEntries(plan) : [];
    const key = JSON.stringify(entries);
    if (this.#applied?.entries === key && !this.drifted()) return this.#applied.warnings;

    this.#critical = entries.some(({ hostname }) => hostname.endsWith(".localhost"));
    try {
      const text = await this.#write(entries);
      const lag = await resolverLag();
      // Counted from the last write, so a daemon that finds its block in place after a crash has nothing to doubt.
      const written = Math.min(Date.now(), Deno.statSync(this.#file.path).ctime?.getTime() ?? Infinity);
      if (this.#file.disturbed || !this.#applied) this.#doubtUntil = written + lag + DOUBT_MS;
      this.#file.disturbed = false;
      if (entries.some(({ hostname }) => !this.#names.has(hostname))) this.#visibleAt = Date.now() + lag;
      this.#names = new Set(entries.map(({ hostname }) => hostname));
      this.#applied = { entries: key, warnings: rivalEntries(text, entries).map((entry) => this.#shadowed(entry)) };
      return this.#applied.warnings;
    } catch (error) {
      this.#applied = undefined;
      log.debug(`Cannot update ${this.#file.path}: ${reason(error)}`);
      return entries.length === 0 ? [] : [this.#unwritable(error)];
    }
  }

  drifted(): boolean {
    return this.#file.changed() || this.#file.hasLateWrites();
  }

  /**
   * For how many more milliseconds a client may be acting on a look-up made while the block was missing. Such a client
   * meant a project, but arrives at 127.0.0.1.
   */
  doubt(): number {
    if (!this.#critical) return 0;
    const unsure = !this.#applied || this.#file.disturbed || this.#file.changed();
    return unsure ? DOUBT_MS : Math.max(0, this.#doubtUntil - Date.now());
  }

  /** In how many milliseconds every resolver will have the newest names. */
  lag(): number {
    return this.#critical ? Math.max(0, this.#visibleAt - Date.now()) : 0;
  }

  async clear(): Promise<void> {
    this.#applied = undefined;
    this.#critical = false;
    await this.#file.removeDraft();
    await this.#write([]).catch(ifMissing).catch((error) => {
      throw new Problem(
        `Cannot clean ${this.#file.path}: ${reason(error)}.`,
        "make it writable, then: sudo devproxy cleanup",
      );
    }).finally(() => this.#file.close());
  }

  async traces(): Promise<string[]> {
    const { path } = this.#file;
    const text = await readFile(path, "latin1").catch(() => "");
    return withBlock(text, []) === text ? [] : [`lines in ${path}`];
  }

  #write(entries: HostsEntry[]): Promise<string> {
    return this.#file.edit((text) => {
      const encoding = encodingOf(Uint8Array.from(text.slice(0, 2), (byte) => byte.charCodeAt(0)));
      if (encoding === "utf-8" || entries.length === 0) return withBlock(text, entries);
      throw new Problem("line 1: it is UTF-16, which the resolver cannot read", "save it as UTF-8 or ASCII.");
    });
  }

  #unwritable(error: unknown): Warning {
    const { path } = this.#file;
    return warning("hosts-file", { path, cause: reason(error), fix: fixFor(error, path) });
  }

  #shadowed({ hostname, address }: HostsEntry): Warning {
    return warning("hosts-entry-clash", { path: this.#file.path, hostname, address });
  }
}

function fixFor(error: unknown, path: string): string | undefined {
  if (error instanceof Problem) return error.fix;
  if (error instanceof Deno.errors.NotFound) return `sudo touch ${path}`;
  const lacksRoot = error instanceof Deno.errors.PermissionDenied && Deno.uid() !== 0;
  return lacksRoot ? `let the daemon's user write it: sudo chown ${Deno.uid()} ${path}` : undefined;
}

/** Some systems, such as Arch, ask systemd-resolved before they read the file. */
async function resolverLag(): Promise<number> {
  const order = /^\s*hosts:([^#\n]*)/m.exec(await Deno.readTextFile("/etc/nsswitch.conf").catch(() => ""))?.[1];
  return /\b(files|resolve)\b/.exec(order ?? "")?.[1] === "resolve" ? RESOLVED_LAG_MS : 0;
}

function hostsEntries({ names }: Pick<Plan, "names">): HostsEntry[] {
  return names.filter(({ hostname, withheld }) =>
    !hostname.includes("*") && (!withheld || hostname.endsWith(".localhost"))
  )
    .map(({ hostname, address, withheld }) => ({ hostname, address: withheld ? NOWHERE : address }));
}
