// Routes that only refuse, put where a request would otherwise fall through to a route that must not get it.
import { ANY_PATH, hostMatches, hostOf, type Match, matchText } from "./match.ts";
import { isGuarded } from "./middleware.ts";
import type { HostMatch, Route } from "./model.ts";
import type { NameHolders } from "./project_names.ts";

const FENCE = "fence ";

export function isFence({ id }: Route): boolean {
  return id.startsWith(FENCE);
}

function fence(name: string, { host, path, when }: Match, reason: string): Route {
  const target = { kind: "closed", reason } as const;
  return { id: FENCE + name, source: "auto", host, path, when, target, middleware: {}, public: false };
}

/** Keeps a label's wildcard or pattern off the other projects' names, and those below them. `routes` are in order. */
export function fenceProjectNames(routes: Route[], holders: NameHolders): Route[] {
  const covered = new Set<string>();
  const withWideLabels = new Set(routes.filter(isWideLabel).map(({ project }) => project));
  return routes.flatMap((route) => {
    if (route.path.kind === "prefix" && route.path.value === "/" && !route.when && !route.standby) {
      covered.add(keyOf(route));
    }
    if (!isWideLabel(route)) return route;
    const fences: Route[] = [];
    for (const [hostname, { project, service }] of holders) {
      if (project === route.project || !hostMatches(route.host, hostname)) continue;
      const matches = [{ host: hostOf(hostname), path: ANY_PATH }];
      // The project's own wildcard may come later, and keeps the paths that this route does not ask for.
      const path = withWideLabels.has(project) ? route.path : ANY_PATH;
      if (service === undefined) matches.push({ host: hostOf(`*.${hostname}`), path });
      for (const match of matches.filter((one) => !covered.has(keyOf(one)))) {
        covered.add(keyOf(match));
        const reason = `${match.host.value} belongs to project ${project}, which serves no web page there.`;
        fences.push(fence(keyOf(match), match, reason));
      }
    }
    return [...fences, route];
  });
}

function isWideLabel({ host, source }: Route): boolean {
  return host.kind !== "exact" && source !== "own" && source !== "auto";
}

function keyOf(match: Match): string {
  return `${match.path.kind} ${matchText(match)}`;
}

/** A public listener skips private routes, so a guarded `/admin` would fall to the public `/` of its host. */
export function fencePrivateGuards(routes: Route[]): Route[] {
  const publicHosts = routes.filter((route) => route.public).map(({ host }) => host);
  if (publicHosts.length === 0) return routes;
  return routes.flatMap((route) => {
    if (route.public || route.standby || !isGuarded(route)) return route;
    if (!publicHosts.some((host) => overlap(host, route.host))) return route;
    return [route, { ...fence(route.id, route, "This page is not public."), public: true }];
  });
}

function overlap(a: HostMatch, b: HostMatch): boolean {
  return a.value === b.value || hostMatches(a, b.value) || hostMatches(b, a.value);
}
