// The order in which the parts change the host.
import type { HostPart, Plan, Warning } from "../plan/model.ts";
import { warning } from "../plan/warnings/catalogue.ts";
import { explain } from "../system/errors.ts";
import type { HostParts } from "./host_parts.ts";

export type Host = HostParts & Required<HostPart>;

export function assembleHost(parts: HostParts): Host {
  const { addresses, commands, dns, hostsFile, kernel, listeners, resolved, router, sockets } = parts;
  return {
    ...parts,

    /**
     * Old destinations go at once. An address is guarded before a name leads to it, and names resolve before localhost
     * is listened on, since a .localhost name without an entry leads there. The kernel's second turn lets traffic
     * through to the listeners that have just opened. systemd-resolved is slow, so the reconciler tells it apart.
     */
    async apply(plan: Plan): Promise<Warning[]> {
      await listeners.update(plan);
      const warnings: Warning[] = [];
      for (const part of [commands, router, addresses, kernel, dns, hostsFile, listeners, kernel, sockets]) {
        warnings.push(...await part.apply(plan).catch(failed));
      }
      await commands.announce(plan);
      return warnings;
    },

    drifted: () => [hostsFile, listeners, addresses].some((part) => part.drifted()),

    /** The same order backwards. One part's failure keeps no other from being cleaned. */
    async clear(): Promise<void> {
      const failures: unknown[] = [];
      for (const part of [sockets, listeners, router, resolved, hostsFile, dns, kernel, addresses, commands]) {
        await part.clear().catch((error) => failures.push(error));
      }
      if (failures.length > 0) throw failures[0];
    },

    async traces(): Promise<string[]> {
      return (await Promise.all(Object.values(parts).map((part: HostPart) => part.traces?.() ?? []))).flat();
    },
  };
}

export function failed(error: unknown): Warning[] {
  return [warning("internal", { cause: explain(error) })];
}
