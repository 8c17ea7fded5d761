// Finds what a host name or an address stands for.
import type { Port } from "../containers.ts";
import { type Place, placesOf } from "../ports/destinations.ts";
import type { Leases } from "../leases.ts";
import type { Project } from "../model.ts";
import { portKey } from "../order.ts";
import type { DeclaredHost, HttpPlan, Route } from "../routes/model.ts";

export interface Directory {
  /** The place with this name, or the nearest one above it. */
  named(host: string): Place | undefined;
  /** The declarations in projects' labels that this host falls under. Copies make the same ones. */
  declared(host: string): DeclaredHost[];
  /** The projects that a host means, by their labels or else by their own names. */
  projectsNamed(host: string): string[];
  at(address: string): Place | undefined;
  project(name: string): Place | undefined;
  /** The best route for this host by name or wildcard. Patterns are left to the router. */
  route(host: string): Route | undefined;
  /** Whether one of the place's own names has a route. */
  isRouted(place: Place): boolean;
  /** How many projects have a port, or had it before their containers were removed. */
  serving(port: Port): number;
}

export function createDirectory(
  projects: Project[],
  leases: Pick<Leases, "projects" | "declaredHosts">,
  { routes, declaredHosts }: HttpPlan,
): Directory {
  const places = projects.flatMap(placesOf);
  const byHost = new Map(places.flatMap((place) => place.at.hostnames.map((host) => [host, place])));
  const byAddress = new Map(places.map((place) => [place.at.ip, place]));
  const byName = new Map(projects.map((project) => [project.name, { project, at: project }]));
  const byRouteHost = Map.groupBy(
    routes.filter(({ host, standby }) => host.kind !== "regex" && !standby),
    ({ host }) => host.value,
  );
  const byPort = Map.groupBy(
    leases.projects.flatMap(({ services }) => [...new Set(services.flatMap(({ ports }) => ports.map(portKey)))]),
    (key) => key,
  );

  // People declare `localhost` and addresses too, which everyone else's clients also send.
  const byDeclared = Map.groupBy(
    declaredHosts.filter(({ host }) => !/^(localhost|[\d.]+|.*:.*)$/.test(host)),
    (it) => it.host,
  );

  const byLeased = Map.groupBy(leases.declaredHosts ?? [], ({ host }) => host);

  const named: Directory["named"] = (host) => suffixes(host).map((suffix) => byHost.get(suffix)).find(Boolean);
  const declared: Directory["declared"] = (host) => {
    if (byDeclared.size === 0) return [];
    const own = named(host)?.project.name;
    const exact = byDeclared.get(host);
    const all = exact ?? suffixes(host).slice(1).map((suffix) => byDeclared.get(`*.${suffix}`)).find(Boolean) ?? [];
    // What is below a project's name is that project's, unless another alone has declared that very host.
    const owns = all.filter(({ project }) => project === own);
    return owns.length > 0 || own !== undefined && !exact ? owns : all;
  };

  return {
    named,
    declared,
    projectsNamed(host) {
      const own = named(host)?.project.name;
      const declaring = declared(host);
      if (declaring.length === 0) return own === undefined ? [] : [own];
      // A copy that is down still counts, so that its own callers are refused and not sent to one that is up.
      const former = declaring[0].project === own ? [] : byLeased.get(declaring[0].host) ?? [];
      return [...new Set([...declaring, ...former].map(({ project }) => project))];
    },
    at: (address) => byAddress.get(address),
    project: (name) => byName.get(name),
    route(host) {
      const labels = host.split(".");
      const patterns = [
        host,
        ...suffixes(host).slice(1).map((suffix) => `*.${suffix}`),
        ...labels.slice(1).map((_, index) => `${labels.slice(0, -1 - index).join(".")}.*`),
      ];
      return patterns.map((pattern) => byRouteHost.get(pattern)?.[0]).find(Boolean);
    },
    isRouted: ({ at }) => at.hostnames.some((host) => byRouteHost.has(host) || byRouteHost.has(`*.${host}`)),
    serving: (port) => byPort.get(portKey(port))?.length ?? 0,
  };
}

/** `a.b.c`, `b.c`, `c`. */
function suffixes(host: string): string[] {
  const found = [host];
  for (let dot = host.indexOf("."); dot >= 0; dot = host.indexOf(".", dot + 1)) found.push(host.slice(dot + 1));
  return found;
}
