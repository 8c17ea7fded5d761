// The kernel path: keeps the nftables table as planned, or says why the daemon has to carry the traffic itself.
import type { Config } from "../../config/schema.ts";
import type { Endpoint, Port } from "../../plan/containers.ts";
import type { Forward, HostFacts, HostPart, Plan, Warning } from "../../plan/model.ts";
import { warning } from "../../plan/warnings/catalogue.ts";
import { Problem, reason } from "../../system/errors.ts";
import { log } from "../../system/log.ts";
import { attempt } from "../../system/run.ts";
import { type Family, listenerChains, listenerContents, type Redirect } from "./listener_rules.ts";
import { KEEP_ON_LO, localhostLeavesLo } from "./mirrored.ts";
import { Nft } from "./nft.ts";
import { probe } from "./probe.ts";
import { type Rules, tableContents, tableDefinition } from "./ruleset.ts";

/** After this many updates have failed in a row, the userland path takes over. */
const MAX_FAILURES = 3;

export interface KernelHooks {
  /** What the daemon itself listens on. */
  listeners: {
    served(): (Endpoint & Port)[];
    onHostAddresses(): (Endpoint & Port)[];
    redirects(): Redirect[];
  };
  /** Called when the table has been lost. */
  onLoss(): void;
}

/** Forwards through one nftables table, which cannot outlive the daemon. */
export class KernelPath implements HostPart {
  /** What it carries. Both are "user" until the table works. */
  paths: HostFacts["paths"] = { tcp: "user", udp: "user" };
  /** Why it carries nothing, although the settings would have it. */
  fallback?: { cause: string; fix: string };
  /** Whether it can send a port of localhost to another socket. */
  canRedirect = false;
  /** A kernel may lack IPv6, or NAT for it. */
  #families: Family[] = [];
  #mode?: Config["forward"];
  #nft?: Nft;
  #failures = 0;
  #loaded = "";
  #zones = new Map<string, number>();
  /** Starts anywhere, so that the flows of an earlier daemon are not taken up again. */
  #lastZone = Math.floor(Math.random() * 0xffff);

  constructor(readonly hooks: KernelHooks) {}

  get warning(): Warning | undefined {
    if (!this.fallback) return undefined;
    return warning("kernel-unavailable", this.fallback);
  }

  /** Starts or stops, as the setting asks. */
  async use(mode: Config["forward"]): Promise<void> {
    if (mode === this.#mode) return;
    this.#mode = mode;
    this.fallback = undefined;
    try {
      if (mode === "user") await this.clear();
      else if (!this.#nft) await this.#start();
    } catch (error) {
      const fix = error instanceof Problem
        ? error.fix
        : "use Linux 5.13 and nftables 0.9.9 or newer, with NAT support.";
      await this.#giveUp(`Cannot forward in the kernel: ${reason(error).replace(/\.$/, "")}.`, fix);
    }
    log.info(`Forwarding ${this.paths.tcp === "kernel" ? "in the kernel" : "in userland"}.`);
  }

  async apply(plan: Pick<Plan, "addresses" | "forwards" | "admittedInterfaces">): Promise<Warning[]> {
    if (!this.#nft) return [];
    try {
      if (!this.#nft.alive) await this.#restore();
      const { listeners } = this.hooks;
      const { admittedInterfaces = [] } = plan;
      const privatePorts = plan.admittedInterfaces ? listeners.onHostAddresses() : [];
      const own = { redirects: listeners.redirects(), privatePorts, admittedInterfaces };
      const contents = this.#families.map((family) => listenerContents(family, own)).join("") + tableContents({
        guarded: plan.addresses.map(({ address }) => address),
        forwards: plan.forwards,
        open: listeners.served(),
        redirects: own.redirects,
        zones: this.paths.udp === "kernel" ? this.#zonesFor(plan.forwards) : undefined,
      });
      if (contents !== this.#loaded) await this.#nft.run(contents);
      this.#loaded = contents;
      this.#failures = 0;
      return [];
    } catch (error) {
      // No rules are better than old ones, which could lead to another project's container.
      this.#loaded = "";
      await this.#nft.close();
      const message = `Cannot update the nftables table: ${reason(error)}.`;
      if (++this.#failures >= MAX_FAILURES) await this.#giveUp(message, "restart the daemon to try again.");
      this.hooks.onLoss();
      return [warning("kernel-rules", { cause: message })];
    }
  }

  async clear(): Promise<void> {
    const nft = this.#nft;
    this.#nft = undefined;
    this.#loaded = "";
    this.#failures = 0;
    this.paths = { tcp: "user", udp: "user" };
    this.canRedirect = false;
    await nft?.close();
    await Nft.removeScript();
  }

  /** Only root may list tables. They end with the daemon's `nft` process, which a crash leaves to end by itself. */
  async traces(): Promise<string[]> {
    const listed = await attempt("nft", ["list", "tables"]).catch(() => undefined);
    return /^table ip6? devproxy$/m.test(listed?.stdout ?? "") ? ['nftables tables, held by an "nft -i" process'] : [];
  }

  /** Makes the table, and proves that it works. */
  async #start(): Promise<void> {
    const nft = this.#spawn();
    // Without conntrack zones a stale UDP flow could not be left behind, so the daemon carries UDP itself.
    const udp = await nft.run(tableDefinition({ udp: true })).then(() => true, () => false);
    if (!udp) await nft.run(tableDefinition({ udp: false }));
    await this.#addChains(nft);
    await probe(nft);
    this.paths = { tcp: "kernel", udp: udp ? "kernel" : "user" };
  }

  async #addChains(nft: Nft): Promise<void> {
    const mirrored = await localhostLeavesLo();
    await nft.run(listenerChains(4) + (mirrored ? KEEP_ON_LO : ""));
    this.#families = await nft.run(listenerChains(6)).then(() => [4, 6], () => [4]);
    this.canRedirect = !mirrored;
  }

  #giveUp(cause: string, fix: string): Promise<void> {
    this.fallback = { cause, fix };
    return this.clear();
  }

  async #restore(): Promise<void> {
    log.debug("Making the nftables table again.");
    this.#loaded = "";
    await this.#nft?.close();
    const nft = this.#spawn();
    await nft.run(tableDefinition({ udp: this.paths.udp === "kernel" }));
    await this.#addChains(nft);
  }

  /** One that dies before it has loaded anything has failed an update, which reports it. */
  #spawn(): Nft {
    return this.#nft = new Nft(() => this.#loaded && this.hooks.onLoss());
  }

  #zonesFor(forwards: Forward[]): Rules["zones"] {
    const earlier = this.#zones;
    this.#zones = new Map();
    return forwards.filter(({ protocol }) => protocol === "udp").map((forward) => {
      const key = JSON.stringify(forward);
      const zone = earlier.get(key) ?? (this.#lastZone = this.#lastZone % 0xffff + 1);
      this.#zones.set(key, zone);
      return { address: forward.address, port: forward.port, zone };
    });
  }
}
