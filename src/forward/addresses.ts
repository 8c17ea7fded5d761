// The projects' addresses on the loopback interface. A label and a route protocol mark them as devproxy's.
import type { HostPart, LoopbackAddress, Plan, Warning } from "../plan/model.ts";
import { warning } from "../plan/warnings/catalogue.ts";
import { reason } from "../system/errors.ts";
import { attempt, run } from "../system/run.ts";

export const ADDRESS_LABEL = "lo:devproxy";
/** A number that no routing daemon has registered. */
const ROUTE_PROTOCOL = "87";
const CHECK_EVERY_MS = 5_000;

interface Found {
  addresses: Set<string>;
  /** Addresses that were on the interface before, and so are not devproxy's to remove. */
  foreign: Set<string>;
  routes: Required<LoopbackAddress>[];
}

export class Addresses implements HostPart {
  #applied?: { wanted: string; addresses: string[]; checkedAt: number };

  async apply({ addresses }: Pick<Plan, "addresses">): Promise<Warning[]> {
    const wanted = JSON.stringify(addresses);
    if (this.#applied?.wanted === wanted && !this.drifted()) return [];
    this.#applied = undefined;
    try {
      await change(addresses);
      this.#applied = { wanted, addresses: addresses.map(({ address }) => address), checkedAt: Date.now() };
      return [];
    } catch (error) {
      return [warning("addresses", { cause: reason(error) })];
    }
  }

  drifted(): boolean {
    if (!this.#applied || Date.now() - this.#applied.checkedAt < CHECK_EVERY_MS) return false;
    const present = new Set(Deno.networkInterfaces().map(({ address }) => address));
    if (!this.#applied.addresses.every((address) => present.has(address))) return true;
    this.#applied.checkedAt = Date.now();
    return false;
  }

  clear(): Promise<void> {
    this.#applied = undefined;
    return change([]);
  }

  async traces(): Promise<string[]> {
    const labelled = Deno.networkInterfaces().some(({ name }) => name === ADDRESS_LABEL);
    return [
      ...labelled ? [`addresses labelled ${ADDRESS_LABEL}`] : [],
      ...(await markedRoutes()).length > 0 ? [`local routes of protocol ${ROUTE_PROTOCOL}`] : [],
    ];
  }
}

async function change(wanted: LoopbackAddress[]): Promise<void> {
  const own = Deno.networkInterfaces();
  // A bridge can go before the news of its containers arrives.
  const sources = new Set(own.map(({ address }) => address));
  const commands = commandsFor(
    wanted.map(({ address, source }) => ({ address, source: source && sources.has(source) ? source : undefined })),
    {
      addresses: new Set(own.filter(({ name }) => name === ADDRESS_LABEL).map(({ address }) => address)),
      foreign: new Set(own.filter(({ name }) => name !== ADDRESS_LABEL).map(({ address }) => address)),
      routes: await markedRoutes(),
    },
  );
  if (commands.length === 0) return;
  const { stderr } = await attempt("ip", ["-force", "-batch", "-"], { stdin: commands.join("\n") + "\n" });
  // The kernel removes a route by itself when its source address goes.
  const [complaint] = stderr.split("\n").filter((line) =>
    line && !/^Command failed|No such process|Invalid prefsrc/.test(line)
  );
  if (complaint) throw new Error(complaint);
}

async function markedRoutes(): Promise<Found["routes"]> {
  const listed = await run("ip", ["-json", "-4", "route", "show", "table", "local", "proto", ROUTE_PROTOCOL]);
  const routes: { dst: string; prefsrc: string }[] = JSON.parse(listed || "[]");
  return routes.map(({ dst, prefsrc }) => ({ address: dst, source: prefsrc }));
}

/**
 * A packet from 127.x may not leave the loopback interface, unless `route_localnet` opens the host's loopback to every
 * container. A local route that names a bridge's address as the source avoids both.
 */
function commandsFor(wanted: LoopbackAddress[], found: Found): string[] {
  const route = ({ address, source }: LoopbackAddress): string =>
    `local ${address} dev lo src ${source} table local proto ${ROUTE_PROTOCOL}`;
  const addresses = new Set(wanted.map(({ address }) => address));
  const routes = new Set(wanted.filter(({ source }) => source).map(route));
  const foundRoutes = new Set(found.routes.map(route));
  return [
    ...[...addresses.difference(found.addresses).difference(found.foreign)]
      .map((address) => `address add ${address}/32 dev lo label ${ADDRESS_LABEL}`),
    ...[...routes.difference(foundRoutes)].map((route) => `route prepend ${route}`),
    ...[...foundRoutes.difference(routes)].map((route) => `route delete ${route}`),
    ...[...found.addresses.difference(addresses)].map((address) => `address delete ${address}/32 dev lo`),
  ];
}
