// The pages for a request that is malformed, or has no route that it may take.
import type { RouteStatus } from "../../plan/status.ts";
import { nearest } from "../../system/text.ts";
import type { BadMessage, HttpRequest, HttpResponse } from "../message.ts";
import { page } from "./page.ts";

export function badRequest({ status, message }: BadMessage, request?: HttpRequest): HttpResponse {
  const fix = status === 431 ? "clear this site's cookies, which are the usual cause." : undefined;
  return page(request, { status, message: `The request was refused: ${message}.`, fix });
}

export function noRoute(request: HttpRequest, routes: RouteStatus[]): HttpResponse {
  const { host, path } = request;
  const hosts = routes.flatMap(({ url }) => URL.parse(url ?? "")?.hostname ?? []);
  const similar = nearest(host, hosts);
  return page(request, {
    status: 404,
    message: `No route matches ${host}${path === "/" ? "" : path}.`,
    cause: similar === undefined
      ? undefined
      : similar === host
      ? `${host} has routes, but only for other paths.`
      : `The nearest name that has one is ${similar}.`,
    fix: `start the project with "docker compose up", or add a route: devproxy route add ${host || "HOST"} PORT`,
    routes,
  });
}

/** For a host that several projects declare, where only the others have a route for the request. */
export function notInProject(request: HttpRequest, project: string): HttpResponse {
  return page(request, {
    status: 503,
    message: `${request.host} means ${project} here, and ${project} is not running anything at ${request.path}.`,
    cause: "Another project that declares this host is running, but the request was not meant for it.",
    fix: `run "docker compose up -d" in ${project}'s folder, or choose another project: devproxy use PROJECT`,
  });
}

/** `reason` is a listener's, with its fix on a line of its own. */
export function undecided(request: HttpRequest, reason: string): HttpResponse {
  const [message, fix] = reason.split("\nFix: ");
  return page(request, { status: 503, message, fix });
}
