// Plans the router: the user's routes, the labelled ones and the automatic ones, in one order.
import type { Config } from "../../config/schema.ts";
import { HOST_SERVICE } from "../containers.ts";
import type { Leases } from "../leases.ts";
import type { PlanInput, Project, Warning } from "../model.ts";
import { warning } from "../warnings/catalogue.ts";
import { acmeOrders, isAcmeOn } from "./acme.ts";
import { automaticRoutes } from "./automatic.ts";
import { nameOf, readDeclarations } from "./declarations.ts";
import { declaredHostsOf, labelledServicesOf, renewDeclarations } from "./declared_hosts.ts";
import { fencePrivateGuards, fenceProjectNames } from "./fences.ts";
import { labelledRoutes } from "./labelled.ts";
import { listenersOf, servesLoopback } from "./listeners.ts";
import { mergeMiddleware, middlewareOf } from "./middleware.ts";
import type { HttpPlan, Route } from "./model.ts";
import { dashboardNames, namesOf, type RouteName } from "./names.ts";
import { ownRoutes } from "./own.ts";
import { unreadPasswordFolders } from "./password_folder.ts";
import { bestFirst } from "./precedence.ts";
import { nameHolders, narrowed, withoutStolenNames } from "./project_names.ts";
import { declaredPathsOf, type HostOwner, settleSharedHosts } from "./shared_hosts.ts";
import type { ReachPort } from "./upstreams.ts";

export interface RoutesInput extends Pick<PlanInput, "containers" | "config" | "addedRoutes"> {
  projects: Project[];
  /** The project picked with `devproxy use`. */
  chosen?: string;
  /** This and the next are those of the last result. */
  hostOwners?: HostOwner[];
  declaredPaths?: Leases["declaredPaths"];
  /** The projects that may have containers which the engine has yet to describe. */
  undescribed?: string[];
  reach: ReachPort;
}

export interface RoutesResult {
  http: HttpPlan;
  /** Hosts of routes that must resolve to the router on 127.0.0.1, unless a project has the name already. */
  names: RouteName[];
  /** Which project had each declared host first. */
  hostOwners: HostOwner[];
  declaredPaths?: Leases["declaredPaths"];
  warnings: Warning[];
}

export function planRoutes(input: RoutesInput): RoutesResult {
  const { containers, config, projects, reach } = input;
  const warnings: Warning[] = [];
  const holders = nameHolders(projects);
  const declared = readDeclarations(input, warnings);
  const declarations = [...declared.values()].flat();
  const inLabels = {
    declaredHosts: declaredHostsOf(declarations, holders),
    labelledServices: labelledServicesOf(declarations),
  };
  const closedRouter = (warnings: Warning[]): RoutesResult => ({
    http: { routes: [], listeners: [], acmeOrders: [], ...inLabels },
    names: [],
    hostOwners: input.hostOwners ?? [],
    declaredPaths: renewDeclarations([], input.declaredPaths, projects),
    warnings: distinct(warnings),
  });
  if (!config.http.enabled) return closedRouter(offWarnings(input));

  const listeners = listenersOf(config.http.listen);
  const acme = isAcmeOn(config, listeners, warnings);
  const context = { reach, passwordFolder: config.http.htpasswd_dir };
  if (context.passwordFolder === undefined) warnings.push(...unreadPasswordFolders(containers));

  const own = ownRoutes(input.addedRoutes, config.routes, warnings)
    .map((route) => ({ ...route, ...holders.get(route.host.value) }));
  const asked = withoutStolenNames(labelledRoutes(declarations, { ...context, acme }, warnings), holders, warnings);
  const hasPrograms = projects.some(({ services }) => services.some(({ name }) => name === HOST_SERVICE));
  if (own.length + asked.length === 0 && !containers.some(({ stamp }) => stamp) && !hasPrograms) {
    return closedRouter(warnings);
  }

  const wanted = [...asked, ...narrowed(asked, projects)];
  const declaredPaths = renewDeclarations(declaredPathsOf(wanted), input.declaredPaths, projects);
  const { routes: labelled, hostOwners } = settleSharedHosts(wanted, { ...input, declaredPaths }, warnings);
  const delegated = declarations.filter(({ reading }) => reading.servers);
  const automatic = projects.flatMap((project) => automaticRoutes(project, { declared, delegated }, context));
  const ordered = bestFirst(withoutDashboardNames([...own, ...labelled, ...automatic], config, warnings));
  const forAll = middlewareOf(config.http);
  const routes = fencePrivateGuards(fenceProjectNames(ordered, holders)).map((route) => finish(route, forAll));
  for (const { container, reading } of declarations) {
    if (!forAll.basicAuth || !reading.middleware.basicAuth || !container.running) continue;
    warnings.push(warning("route-two-passwords", { declaredBy: nameOf(container) }));
  }

  const wishes = [
    ...[...input.addedRoutes, ...config.routes].filter((route) => route.public).map(({ host }) => ({ names: host })),
    ...declarations.flatMap(({ reading }) => reading.certificate ?? []),
  ];
  const inForce = ordered.filter(({ standby }) => !standby);
  const http = { routes, listeners, acmeOrders: acme ? acmeOrders(inForce, wishes, warnings) : [], ...inLabels };
  const names = namesOf(inForce, config, warnings);
  return { http, names, hostOwners, declaredPaths, warnings: distinct([...warnings, ...unservedWarnings(http)]) };
}

/** Leaves only the model's fields, with the settings for all routes beneath the route's own. */
function finish(route: Route, forAll: Route["middleware"]): Route {
  const { id, source, project, service, host, path, when, rewrite, target } = route;
  const middleware = mergeMiddleware(forAll, route.middleware);
  // Labels come from images too, so their password never takes the place of the config's.
  if (source !== "own" && forAll.basicAuth && route.middleware.basicAuth) middleware.sharedAuth = forAll.basicAuth;
  const contest = route.rivals && { rivals: route.rivals, standby: route.standby };
  return {
    id,
    source,
    project,
    service,
    host,
    path,
    when,
    rewrite,
    target,
    middleware,
    public: route.public,
    ...contest,
  };
}

function withoutDashboardNames<T extends Route>(routes: T[], config: Config, warnings: Warning[]): T[] {
  const reserved = dashboardNames(config);
  return routes.filter(({ host, source }) => {
    if (!reserved.includes(host.value)) return true;
    warnings.push(warning("route-name-taken", { asker: source === "own" ? "A route" : "A label", host: host.value }));
    return false;
  });
}

function offWarnings({ addedRoutes, config }: RoutesInput): Warning[] {
  if (addedRoutes.length + config.routes.length === 0) return [];
  return [warning("router-off", {})];
}

function unservedWarnings({ routes, listeners }: HttpPlan): Warning[] {
  if (listeners.some(servesLoopback)) return [];
  return routes.filter((route) => route.source === "own" && !route.public).map(({ host }) =>
    warning("route-not-public", { host: host.value })
  );
}

/** Replicas, and a route's several hosts, say the same thing. */
function distinct(warnings: Warning[]): Warning[] {
  return [...new Map(warnings.map((warning) => [warning.message, warning])).values()];
}
