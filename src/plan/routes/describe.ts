// Routes as `status`, `route ls` and templates show them.
import type { RouteStatus } from "../status.ts";
import { isFence } from "./fences.ts";
import { servesLoopback } from "./listeners.ts";
import { matchText, urlHost } from "./match.ts";
import type { HttpPlan, Route, RouterListener, Upstream } from "./model.ts";

/** In the order in which they are tried for a caller that is in no project's folder. */
export function describeRoutes({ routes, listeners }: HttpPlan): RouteStatus[] {
  return routes.filter((route) => !isFence(route) && !route.standby).map((route) => ({
    match: matchText(route),
    url: urlOf(route, listeners),
    target: targetText(route),
    source: route.source,
    project: route.project,
    service: route.service,
  }));
}

/** For what every local user can read. A redirect's address may have a password in it. */
export function withoutCredentials(target: string): string {
  return target.replace(/\/\/[^/\s]*@/g, "//");
}

/** Plain HTTP where there is a choice, since it works before the local CA is trusted. */
function urlOf(route: Route, listeners: RouterListener[]): string | undefined {
  const serving = listeners.filter((listener) => route.public || servesLoopback(listener));
  const needsTls = Boolean(route.middleware.redirectHttps) || route.middleware.onlyScheme === "https";
  const listener = serving.find(({ tls }) => tls === needsTls) ?? serving[0];
  if (!listener || route.host.kind !== "exact" || route.path.kind === "regex") return undefined;
  const { tls, port } = listener;
  const path = route.path.value === "/" ? "" : route.path.value;
  return `${tls ? "https" : "http"}://${route.host.value}${port === (tls ? 443 : 80) ? "" : `:${port}`}${path}`;
}

function targetText({ target, rewrite }: Route): string {
  switch (target.kind) {
    case "proxy": {
      const path = rewrite?.kind === "prefix" ? rewrite.to || "/" : rewrite?.kind === "template" ? rewrite.value : "";
      return target.unavailable ?? target.upstreams.map((upstream) => upstreamText(upstream) + path).join(", ");
    }
    case "redirect":
      return `${target.status} to ${target.location}`;
    case "folder":
      return target.root;
    case "closed":
      return `Closed. ${target.reason}`;
  }
}

function upstreamText({ address, port, tls, http2, container }: Upstream): string {
  const place = container?.name ?? urlHost(address);
  return `${tls ? "https://" : http2 ? "h2c://" : ""}${place}:${container?.port ?? port}`;
}
