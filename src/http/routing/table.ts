// Finds the route for a request.
import type { Warning } from "../../plan/model.ts";
import type { Route } from "../../plan/routes/model.ts";
import { warning } from "../../plan/warnings/catalogue.ts";
import { reason } from "../../system/errors.ts";
import type { HttpRequest } from "../message.ts";
import { LiveRoute, type RouteContext } from "./live_route.ts";
import { compileMatcher } from "./match.ts";
import { decodedPath, tidyPath } from "./paths.ts";

const REMEMBERED_HOSTS = 4_096;

export class RouteTable {
  routes: LiveRoute[] = [];
  /** The routes for each host that was asked for lately, best first. */
  readonly #byHost = new Map<string, LiveRoute[]>();

  constructor(private readonly context: RouteContext) {}

  /** Swaps the routes all at once. Those that have not changed keep their state. */
  async update(routes: Route[]): Promise<Warning[]> {
    const previous = new Map(this.routes.map((live) => [live.route.id, live]));
    const warnings: Warning[] = [];
    const next = new Map<LiveRoute, Route>();
    for (const route of routes) {
      const old = previous.get(route.id);
      previous.delete(route.id);
      try {
        next.set(
          old?.resembles(route) ? old : new LiveRoute(route, await compileMatcher(route), this.context),
          route,
        );
      } catch (error) {
        warnings.push(warning("route-unusable", { host: route.host.value, cause: reason(error) }));
      }
    }
    for (const live of this.routes) if (!next.has(live)) live.stop();
    for (const [live, route] of next) live.retarget(route);
    this.routes = [...next.keys()];
    this.#byHost.clear();
    return [...warnings, ...this.routes.flatMap((live) => live.warnings)];
  }

  /** The route for a request that is meant for `project`, or without one, for whichever project has the host. */
  find(request: HttpRequest, project?: string): LiveRoute | undefined {
    const { found, path } = this.#best(
      request,
      (route) => route.standby ? route.project === project : project === undefined || !route.rivals?.includes(project),
    );
    request.path = path;
    return found;
  }

  /** The projects that a request could be meant for, if its route depends on that. */
  rivalsFor(request: HttpRequest): string[] | undefined {
    const candidates = this.#forHost(request.host);
    if (!candidates.some(({ route }) => route.rivals) || !this.#best(request, () => true).found?.route.rivals) return;
    return [...new Set(candidates.flatMap(({ route }) => route.rivals ? [route.project!, ...route.rivals] : []))];
  }

  /**
   * `/open/../admin` must meet the guard of `/admin`, so the tidy path decides, and so must `/admin%2Fusers`. The
   * request keeps its own spelling unless that would have led to another route.
   */
  #best(request: HttpRequest, applies: (route: Route) => boolean): { found?: LiveRoute; path: string } {
    const candidates = this.#forHost(request.host);
    const first = (path: string): LiveRoute | undefined =>
      candidates.find(({ route, matcher }) =>
        (route.public || !request.client.public) && applies(route) && matcher.path(path) &&
        (!matcher.when || matcher.when(request))
      );
    const tidy = tidyPath(request.path);
    const decoded = decodedPath(tidy);
    const path = decoded !== tidy && first(decoded)?.guarded ? decoded : tidy;
    const found = first(path);
    return { found, path: path !== request.path && first(request.path) !== found ? path : request.path };
  }

  #forHost(host: string): LiveRoute[] {
    let candidates = this.#byHost.get(host);
    if (!candidates) {
      if (this.#byHost.size >= REMEMBERED_HOSTS) this.#byHost.clear();
      // A slice of a string keeps the whole head alive, and a clone does not.
      this.#byHost.set(structuredClone(host), candidates = this.routes.filter(({ matcher }) => matcher.host(host)));
    }
    return candidates;
  }
}
