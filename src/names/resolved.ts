// Has systemd-resolved send devproxy's domains, and nothing else, to its DNS server. That takes a link of its own: a
// global server would be asked about every other name too.
import { existsSync } from "node:fs";
import type { Endpoint } from "../plan/containers.ts";
import type { HostPart, Plan, Warning } from "../plan/model.ts";
import { warning } from "../plan/warnings/catalogue.ts";
import { reason } from "../system/errors.ts";
import { fingerprint } from "../system/files.ts";
import { formatEndpoint } from "../system/listeners.ts";
import { attempt, run } from "../system/run.ts";
import { nameservers, RESOLV_CONF } from "./resolv_conf.ts";

export const RESOLVED_LINK = "devproxy0";
/** resolved ignores a link without a global address. This is the dummy address of RFC 7600, which is never routed. */
const LINK_ADDRESS = "192.0.0.8/32";
const RESOLVED_SOCKET = "/run/systemd/resolve/io.systemd.Resolve";
/** That socket's line in /proc/net/unix: the flags of one that listens, its type, its state and its inode. */
const LISTENS = new RegExp(` 00010000 \\w+ \\w+ +(\\d+) ${RESOLVED_SOCKET}$`, "m");
/** Where resolved saves what it was told of each link, by the link's index. */
const SAVED_LINKS = "/run/systemd/resolve/netif";
const LINK_CHECK_MS = 5_000;
const RETRY_MS = 5_000;

interface Applied {
  settings: string;
  instance?: string;
  /** The file in which resolved saved the link's settings. `resolvectl revert` removes it. */
  saved?: { path: string; fingerprint: string };
  /** Its fingerprint. Naming devproxy there makes up for a missing resolved. */
  resolvConf: string;
  warnings: Warning[];
  at: number;
}

export class ResolvedLink implements HostPart {
  /** Whether resolved has been told. */
  active = false;
  /** Whether resolved takes no orders from the daemon's user. The warning about privileges tells of that. */
  refused = false;
  #applied?: Applied;
  #linkCheckedAt = 0;

  constructor(readonly isServing: () => boolean) {}

  async apply({ config: { dns }, domains }: Plan): Promise<Warning[]> {
    // resolved answers for .localhost by itself, whatever it is told.
    const routed = dns.resolved && this.isServing() ? domains.filter((domain) => !/(^|\.)localhost$/.test(domain)) : [];
    const settings = JSON.stringify([routed, dns.listen]);
    if (this.#applied?.settings === settings && !this.drifted()) return this.#applied.warnings;

    const instance = runningInstance();
    const resolvConf = fingerprint(RESOLV_CONF);
    let warnings: Warning[] = [];
    let saved: Applied["saved"];
    try {
      if (routed.length > 0 && !instance) throw new Error("it is not running");
      if (routed.length > 0) saved = await delegate(routed, dns.listen);
      else await this.clear();
      this.active = routed.length > 0;
      this.refused = false;
    } catch (error) {
      await this.clear();
      const { address } = dns.listen;
      const needed = !(await nameservers()).includes(address);
      this.refused = needed && Deno.uid() !== 0 && /denied|authentication/i.test(reason(error));
      if (needed && !this.refused) {
        warnings = [warning("resolved-unavailable", { domains: routed, cause: reason(error), server: address })];
      }
    }
    this.#applied = { settings, instance, saved, resolvConf, warnings, at: Date.now() };
    return warnings;
  }

  drifted(): boolean {
    if (!this.#applied) return false;
    const { instance, saved, resolvConf, warnings, at } = this.#applied;
    if (runningInstance() !== instance) return true;
    if (!saved && fingerprint(RESOLV_CONF) !== resolvConf) return true;
    if (!saved) return warnings.length > 0 && instance !== undefined && Date.now() - at > RETRY_MS;
    if (fingerprint(saved.path) !== saved.fingerprint) return true;
    if (Date.now() - this.#linkCheckedAt < LINK_CHECK_MS) return false;
    if (!hasLink()) return true;
    this.#linkCheckedAt = Date.now();
    return false;
  }

  /** resolved forgets a link's settings along with the link. */
  async clear(): Promise<void> {
    this.active = false;
    this.#applied = undefined;
    const { ok, stderr } = await attempt("ip", ["link", "delete", RESOLVED_LINK]);
    if (!ok && !stderr.includes("Cannot find device")) {
      throw new Error(`Cannot remove the link ${RESOLVED_LINK}: ${stderr}`);
    }
  }

  async traces(): Promise<string[]> {
    return (await attempt("ip", ["link", "show", RESOLVED_LINK])).ok ? [`the link ${RESOLVED_LINK}`] : [];
  }
}

/**
 * Differs for each run of resolved, and is absent while it is stopped. It asks resolved nothing, since a question would
 * have systemd start it. Its socket tells only without systemd, which in version 262 keeps that open in its absence.
 */
function runningInstance(): string | undefined {
  try {
    if (existsSync("/run/systemd/system")) {
      return Deno.readLinkSync("/run/systemd/units/invocation:systemd-resolved.service");
    }
    // The file stays behind when resolved ends, so it takes the kernel's list to tell whether it listens.
    const sockets = existsSync(RESOLVED_SOCKET) ? Deno.readTextFileSync("/proc/net/unix") : "";
    return LISTENS.exec(sockets)?.[1];
  } catch {
    return undefined;
  }
}

async function delegate(domains: string[], server: Endpoint): Promise<Applied["saved"]> {
  if (await reliesOnFallback()) throw new Error("it has only its fallback servers, and would stop asking them");
  if (!hasLink()) {
    // Not every kernel has dummy links. A link that a crash left half made is used as it is.
    for (const type of ["dummy", "bridge"]) {
      if ((await attempt("ip", ["link", "add", RESOLVED_LINK, "type", type])).ok) break;
    }
    const stdin = `address replace ${LINK_ADDRESS} dev ${RESOLVED_LINK}\nlink set ${RESOLVED_LINK} up\n`;
    await run("ip", ["-batch", "-"], { stdin });
  }
  const set = (setting: string, ...values: string[]): Promise<string> =>
    run("resolvectl", [setting, RESOLVED_LINK, ...values], { timeoutMs: 5_000 });
  // The server comes last, so that it never gets a query for another domain. A strict global DNSSEC or TLS would refuse it.
  await Promise.all([
    set("default-route", "false"),
    set("domain", ...domains.map((domain) => `~${domain}`)),
    set("dnssec", "no"),
    set("dnsovertls", "no"),
    set("llmnr", "no"),
  ]);
  const address = { "0.0.0.0": "127.0.0.1", "::": "::1" }[server.address] ?? server.address;
  await set("dns", server.port === 53 ? address : formatEndpoint({ address, port: server.port }));
  const path = `${SAVED_LINKS}/${parseInt(await run("ip", ["-oneline", "link", "show", RESOLVED_LINK]))}`;
  return { path, fingerprint: fingerprint(path) };
}

/** resolved uses its fallback servers only while no link has a server, whatever that link's domains are. */
async function reliesOnFallback(): Promise<boolean> {
  const sections = (await run("resolvectl", ["status"], { timeoutMs: 5_000 })).split("\n\n");
  const others = sections.filter((section) => !section.includes(`(${RESOLVED_LINK})`)).join("\n");
  return /Fallback DNS Servers/.test(others) && !/^ *DNS Servers/m.test(others);
}

function hasLink(): boolean {
  return Deno.networkInterfaces().some(({ name, cidr }) => name === RESOLVED_LINK && cidr === LINK_ADDRESS);
}
