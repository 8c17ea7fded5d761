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

export interface FoundRoute {
  live?: LiveRoute;
  path: string;
}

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

  /**
   * The route for a request, and the path that it is to see. `/open/../admin` must meet the guard of `/admin`, so the
   * tidy path decides, and so must `/admin%2Fusers`. The request keeps its own spelling unless that would have led to
   * another route.
   */
  find(request: HttpRequest, passedOver?: Set<LiveRoute>): FoundRoute {
    const candidates = this.#forHost(request.host);
    const matches = (live: LiveRoute, path: string): boolean =>
      (live.route.public || !request.client.public) && live.matcher.path(path) &&
      (!live.matcher.when || live.matcher.when(request)) && !passedOver?.has(live);
    const first = (path: string): LiveRoute | undefined => candidates.find((live) => matches(live, path));
    // One copy's open route must not hide the guard of another.
    const meetsGuard = (path: string): boolean | undefined =>
      candidates.find((live) => (live.guarded || !live.route.rivals) && matches(live, path))?.guarded;
    const tidy = tidyPath(request.path);
    const decoded = decodedPath(tidy);
    const path = decoded !== tidy && meetsGuard(decoded) ? decoded : tidy;
    const live = first(path);
    return { live, path: path !== request.path && first(request.path) !== live ? path : request.path };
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
