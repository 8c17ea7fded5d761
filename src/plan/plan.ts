// The one function that decides. Each folder beside it settles one part of the plan.
import { nextExpiry } from "./ports/reservations.ts";
import { isWildcard, LOCALHOST } from "./projects/address.ts";
import { placesOf } from "./ports/destinations.ts";
import { bypassWarnings } from "./projects/bypassed.ts";
import { createDirectory } from "./projects/directory.ts";
import { activeMembers } from "./projects/forgetting.ts";
import { type Forwarding, planForwarding } from "./ports/forwarding.ts";
import { findBoundSockets, publisherAt } from "./ports/bound_sockets.ts";
import { renewLeases } from "./projects/leasing.ts";
import type { LoopbackAddress, Plan, PlanInput, Project } from "./model.ts";
import { planNames } from "./projects/names.ts";
import { overlapWarnings } from "./copies/overlaps.ts";
import { tidyLeases } from "./copies/tidying.ts";
import { putBehindProxies } from "./localhost/behind_proxies.ts";
import { planLocalhost } from "./localhost/localhost.ts";
import { lacksContainers, planProject } from "./projects/project.ts";
import { createReach } from "./ports/reach.ts";
import { planRelays } from "./ports/relays.ts";
import { renewDeclarations } from "./routes/declared_hosts.ts";
import { planRoutes } from "./routes/plan_routes.ts";
import { planSharing } from "./projects/shared_network.ts";
import { planOwnLocalhosts } from "./run/localhosts.ts";
import { programMembers, settleProgramLeases } from "./run/programs.ts";

/** Makes every decision. The same input always gives the same plan, and all that follows only carries it out. */
export function plan(input: PlanInput): Plan {
  const { containers, config, addedRoutes, host } = input;
  const { domains } = config;
  const reach = createReach(containers);

  const { members: inDocker, forgotten } = activeMembers(input);
  const { programs = { commands: [], sockets: [] } } = host;
  const members = [...inDocker, ...programMembers(programs, input.leases.projects)];
  const byProject = Map.groupBy(members, ({ member }) => member.project);
  const renewed = tidyLeases(renewLeases(input.leases.projects, members, input), byProject, input);
  const leased = settleProgramLeases(renewed, programs, input.leases);
  const direct = leased.projects
    .map((lease) => planProject(lease, byProject.get(lease.name) ?? [], { domains, reach, host }));
  const leases = direct.map(({ lease }) => lease);
  const chosen = leases.find(({ name }) => name === input.leases.chosen)?.name;

  const routes = planRoutes({
    containers,
    config,
    addedRoutes,
    projects: direct.map(({ project }) => project),
    chosen,
    hostOwners: input.leases.hostOwners,
    declaredPaths: input.leases.declaredPaths,
    undescribed: input.complete ? [] : direct.filter(lacksContainers).map(({ project }) => project.name),
    reach: (container, port) => reach.target(container, { port, protocol: "tcp" }),
  });
  const planned = putBehindProxies(direct, { http: routes.http, containers, reach });
  const projects = planned.map(({ project }) => project);
  const routerListeners = routes.http.listeners;
  const declared = routes.http.declaredHosts.map(({ host, project, service }) => ({ host, project, service }));
  const declaredHosts = renewDeclarations(declared, input.leases.declaredHosts, projects);
  const directory = createDirectory(projects, { projects: leases, declaredHosts }, routes.http);

  // A public router's own wildcard socket knows which address a client meant, so it intrudes on nobody.
  const strangers = host.listeners.filter(({ port, protocol }) =>
    protocol !== "tcp" ||
    !routerListeners.some((listener) => listener.port === port && listener.addresses.some(isWildcard))
  );
  const socketsOn = findBoundSockets(containers, strangers, { reach, now: input.now });
  const forwarding = planForwarding(planned, host.paths, socketsOn);
  const local = planLocalhost(input, { planned, ended: leased.ended, directory, http: routes.http, socketsOn });
  const windows = host.relayAddress === undefined ? { leases, relays: [], listeners: [] } : planRelays(leases, {
    address: host.relayAddress,
    addresses: host.addresses,
    directory,
    routerListeners,
    socketsOn,
  });
  const sharing = planSharing(projects, config.shared_network);

  const wildcardPorts = new Set(
    local.listeners.filter(({ addresses }) => addresses.some(isWildcard)).map(({ port }) => port),
  );
  const forwarders = forwarding.listeners.filter(({ port, protocol }) =>
    protocol !== "tcp" || !wildcardPorts.has(port)
  );
  const unsafe = new Set(forwarding.taken.map(({ address }) => address));
  const expiries = [nextExpiry(containers, input.now) ?? [], local.expiries].flat();

  return {
    projects,
    addresses: planAddresses(projects, forwarding),
    names: planNames({ projects, unsafe, routed: routes.names, records: config.dns.records }),
    domains,
    dnsYieldsTo: publisherAt(config.dns.listen, ["udp", "tcp"], socketsOn)?.container?.name,
    forwards: forwarding.forwards,
    listeners: [...forwarders, ...local.listeners, ...windows.listeners],
    localhost: local.localhost,
    admittedInterfaces: local.admittedInterfaces,
    ownLocalhosts: planOwnLocalhosts(planned, {
      routerPorts: routerListeners.map(({ port }) => port),
      listeners: local.listeners,
      taken: forwarding.taken,
    }),
    relays: windows.relays,
    http: routes.http,
    sharing: sharing.sharing,
    watchesListeners: forwarding.watchesListeners,
    replanAt: expiries.length > 0 ? Math.min(...expiries) : undefined,
    config,
    warnings: [forwarding, local, ...planned, routes, sharing].flatMap(({ warnings }) => warnings).concat(
      overlapWarnings(inDocker),
      bypassWarnings(projects, inDocker),
    ),
    leases: {
      projects: windows.leases,
      claims: local.claims,
      hostOwners: input.complete ? routes.hostOwners : input.leases.hostOwners,
      declaredHosts,
      declaredPaths: routes.declaredPaths,
      forgotten,
      ended: leased.ended,
      yielded: local.yielded,
      chosen,
      chosenIn: chosen && input.leases.chosenIn,
    },
  };
}

function planAddresses(projects: Project[], { forwards, fromLocalhost }: Forwarding): LoopbackAddress[] {
  const byAddress = Map.groupBy(forwards, ({ address }) => address);
  return projects.flatMap(placesOf).map(({ at: { ip } }) => ({
    address: ip,
    source: byAddress.get(ip)?.flatMap(({ targets }) => targets).find(({ source }) => source)?.source ??
      (fromLocalhost.has(ip) ? LOCALHOST : undefined),
  }));
}
