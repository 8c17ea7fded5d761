// Everything about localhost in one plan: who owns each port, and where the daemon listens to apply the rule.
import type { Claim } from "../leases.ts";
import type { Plan, PlanInput } from "../model.ts";
import type { SocketsOnPort } from "../ports/bound_sockets.ts";
import { planListeners } from "../ports/listeners.ts";
import type { Directory } from "../projects/directory.ts";
import type { PlannedProject } from "../projects/project.ts";
import type { HttpPlan } from "../routes/model.ts";
import type { LocalhostContext } from "./destination.ts";
import { containerInterfaces } from "./host_addresses.ts";
import { planOwners } from "./owners.ts";
import { planSharedPorts, ranked } from "./shared_ports.ts";

export interface LocalhostPlan extends Pick<Plan, "localhost" | "listeners" | "warnings" | "admittedInterfaces"> {
  claims: Claim[];
  /** When claims run out. */
  expiries: number[];
  /** The router's ports that containers have. */
  yielded: number[];
}

export function planLocalhost(
  { containers, config, leases, host, now, complete }: PlanInput,
  parts: {
    planned: PlannedProject[];
    directory: Directory;
    http: HttpPlan;
    socketsOn: SocketsOnPort;
    ended?: string[];
  },
): LocalhostPlan {
  const { planned, directory, http, socketsOn } = parts;
  const owners = planOwners(planned, leases.claims, { now, complete });
  const ports = planSharedPorts(planned, owners.claims, leases.chosen);

  const members = new Map(containers.map(({ id, member }) => [id, member?.project]));
  const context: LocalhostContext = {
    projects: planned.map(({ project }) => project),
    directory,
    domains: config.domains,
    ended: parts.ended,
    chosen: leases.chosen,
    contenders: (names) =>
      ranked(planned.filter(({ project }) => names.includes(project.name)).map((it) => ({ ...it, own: [] }))),
    chosenIn: leases.chosenIn,
    namedBy: directory.projectsNamed,
    projectOfContainer: (id) => members.get(id),
  };
  const machine = { addresses: host.addresses ?? [], containers, lan: config.lan };
  // WSL passes a port on to Windows only while a socket really listens on it.
  const canBorrow = host.canRedirect === true && host.relayAddress === undefined;
  const awaited = complete ? [] : leases.yielded;
  return {
    ...owners,
    ...planListeners({ ports, http, socketsOn, machine, canBorrow, awaited }, context),
    localhost: ports,
    admittedInterfaces: config.lan ? undefined : containerInterfaces(machine),
  };
}
