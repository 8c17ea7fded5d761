// leases.json. A field that is added is optional, so that every release reads every other's file.
import * as v from "valibot";
import { FIRST_SERVICE, LAST_SERVICE, SLOTS } from "../plan/projects/address.ts";
import { isDnsLabel } from "../plan/projects/dns_label.ts";
import { type Leases, noLeases } from "../plan/leases.ts";
import type { Warning } from "../plan/model.ts";
import { warning } from "../plan/warnings/catalogue.ts";
import { reason } from "../system/errors.ts";
import { paths } from "../system/paths.ts";
import { readState, type StateFormat, writeState } from "./state_file.ts";

const between = (min: number, max: number): v.GenericSchema<number> =>
  v.pipe(v.number(), v.integer(), v.minValue(min), v.maxValue(max));
const portNumber = between(1, 65535);
const port = { port: portNumber, protocol: v.picklist(["tcp", "udp"]) };
const lease = { name: v.string(), label: v.pipe(v.string(), v.check(isDnsLabel)), emptySince: v.optional(v.number()) };

const schema: v.GenericSchema<Leases> = v.object({
  projects: v.array(v.object({
    ...lease,
    slot: between(0, SLOTS - 1),
    labelledBy: v.optional(v.string()),
    folders: v.array(v.string()),
    locations: v.optional(v.array(v.object({ workingDir: v.string(), directory: v.string(), folder: v.string() }))),
    throwaway: v.optional(v.boolean()),
    since: v.optional(v.number()),
    services: v.array(v.object({
      ...lease,
      number: between(FIRST_SERVICE, LAST_SERVICE),
      ports: v.array(v.object(port)),
      localhostPorts: v.optional(v.array(v.object(port))),
      containerName: v.optional(v.string()),
    })),
    relays: v.array(v.object({ port: portNumber, relayPort: portNumber })),
  })),
  claims: v.array(v.object({ ...port, project: v.string(), service: v.string(), running: v.optional(v.boolean()) })),
  hostOwners: v.array(v.object({ host: v.string(), project: v.string() })),
  declaredHosts: v.optional(v.array(v.object({ host: v.string(), project: v.string(), service: v.string() }))),
  declaredPaths: v.optional(
    v.array(v.object({ host: v.string(), path: v.optional(v.string()), project: v.string(), service: v.string() })),
  ),
  forgotten: v.array(v.string()),
  yielded: v.array(portNumber),
  ended: v.optional(v.array(v.string())),
  chosen: v.optional(v.string()),
  chosenIn: v.optional(v.string()),
});

function format(path: string): StateFormat<Leases> {
  return { path, version: 1, parse: (stored) => withDeclaredPaths(v.parse(schema, stored)) };
}

/** An older file has only the hosts. */
function withDeclaredPaths(leases: Leases): Leases {
  return leases.declaredPaths || !leases.declaredHosts ? leases : { ...leases, declaredPaths: leases.declaredHosts };
}

export async function readLeases(path: string = paths.leases): Promise<Leases> {
  return await readState(format(path)) ?? noLeases();
}

/** The leases in memory, and their copy on disk. */
export class LeaseStore {
  /** Present while the last save has failed. */
  warning?: Warning;
  #saved: string;
  #saving = Promise.resolve();

  constructor(public leases: Leases, readonly path: string = paths.leases) {
    this.#saved = JSON.stringify(leases);
  }

  /** Resolves once the leases are on disk, or `warning` says why not. */
  save(): Promise<void> {
    return this.#saving = this.#saving.then(async () => {
      const { leases } = this;
      const text = JSON.stringify(leases);
      try {
        if (text !== this.#saved) await writeState(format(this.path), leases);
        this.#saved = text;
        this.warning = undefined;
      } catch (error) {
        this.warning = warning("leases-unsaved", { path: this.path, cause: reason(error) });
      }
    });
  }
}
