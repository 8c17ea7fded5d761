// The one route model. Every dialect and the user's own routes become this, and the router knows nothing else.
import type { Endpoint } from "../containers.ts";
import type { Middleware, Substitution } from "./middleware_model.ts";

export type * from "./middleware_model.ts";

export interface HttpPlan {
  /** Best first: a request takes the first route that matches. */
  routes: Route[];
  /** Where the router is reached. Empty while nothing needs it. */
  listeners: RouterListener[];
  /** Certificates to get through ACME, each for one or more names. Empty unless the config turns ACME on. */
  acmeOrders: { names: string[]; email?: string }[];
  /** The hosts in projects' labels, whether or not the router is on and serves them. Copies declare the same ones. */
  declaredHosts: DeclaredHost[];
  /** The services that have labels of a dialect, whatever hosts or patterns those name. */
  labelledServices: Omit<DeclaredHost, "host">[];
}

export interface DeclaredHost {
  /** A name in lower case, or `*.` and a name. */
  host: string;
  project: string;
  service: string;
  dialect: RouteSource;
}

export interface RouterListener {
  /** Taken all together or not at all. */
  addresses: string[];
  port: number;
  tls: boolean;
  /** Not on loopback, so it serves only the routes that are marked public. */
  public: boolean;
}

export type RouteSource = "own" | "auto" | "devproxy" | "traefik" | "nginx-proxy" | "reproxy" | "small-prox" | "dotege";

export interface Route {
  /** Stable while the route exists. Counters, health and rate limits are kept under it. */
  id: string;
  source: RouteSource;
  project?: string;
  service?: string;
  host: HostMatch;
  path: PathMatch;
  /** What else must hold for a request to match. */
  when?: Condition[];
  rewrite?: Rewrite;
  target: RouteTarget;
  middleware: Middleware;
  /** Declared for the public listeners. */
  public: boolean;
  /** Other projects that declare this host, with a path that this one declares too. Their requests never take it. */
  rivals?: string[];
  /** A rival has the host, so it takes only the requests that are meant for its own project. */
  standby?: boolean;
}

/** Matched against the host in lower case, without its port. Patterns are RE2. */
export type HostMatch =
  | { kind: "exact"; value: string }
  /** `*.example.test` or `app.*`, where the star stands for one label or more. `*` alone matches every host. */
  | { kind: "wildcard"; value: string }
  | { kind: "regex"; value: string };

/** Matched against the path without its query. */
export type PathMatch =
  | { kind: "exact"; value: string }
  /** Any path that starts with the value, as nginx and Traefik have it. */
  | { kind: "prefix"; value: string }
  /** `/api` matches `/api` and `/api/users`, but not `/apiary`. */
  | { kind: "segments"; value: string }
  | { kind: "regex"; value: string };

export type Condition =
  /** The request came without TLS. */
  | { kind: "plain" }
  | { kind: "method"; value: string }
  /** One of the values under `name` is `value`, or matches it as a pattern. Without `value`, any will do. */
  | { kind: "header" | "query"; name: string; value?: string; regex?: boolean };

/**
 * Changes the path that the target sees. The query is kept. In `to` and `value`, `$1` and so on are the groups of the
 * path's pattern, or of the host's where the path has none.
 */
export type Rewrite =
  /** The first of `from` that the path starts with becomes `to`. `announce` sets X-Forwarded-Prefix. */
  | { kind: "prefix"; from: string[]; to: string; announce?: boolean }
  /** Takes the place of the whole path. */
  | { kind: "template"; value: string }
  /** `announce` gives the old path in X-Replaced-Path, or the part that matched in X-Forwarded-Prefix. */
  | { kind: "regex"; announce: "path" | "prefix" } & Substitution
  | { kind: "chain"; steps: Rewrite[] };

export type RouteTarget =
  | {
    kind: "proxy";
    /** Empty where every container is stopped or unhealthy; `unavailable` then says why. */
    upstreams: Upstream[];
    unavailable?: string;
    /** `failover` keeps to the first that is healthy. */
    balance: "round_robin" | "failover";
    healthCheck?: { path: string; intervalMs: number };
    sticky?: StickyCookie;
  }
  /** The location may hold `$1`. With `keepPath`, the rewritten path and the query are appended. */
  | { kind: "redirect"; location: string; status: number; keepPath: boolean }
  | { kind: "folder"; root: string; spa: boolean; cacheControl?: string }
  /** Answers 403 with the reason, as when a route's access control is not understood. */
  | { kind: "closed"; reason: string };

/** The cookie that keeps a client with one upstream. */
export interface StickyCookie {
  /** By default it is made from the route's project and service. */
  name?: string;
  /** As in `Path=/; HttpOnly`. */
  attributes: string;
}

/** What a server speaks. `h2c` is HTTP/2 without TLS, and `h2` with it. */
export type Scheme = "http" | "https" | "h2c" | "h2";

/** `address` is an IP address or a host name. `localhost` tries both 127.0.0.1 and ::1. */
export interface Upstream extends Endpoint {
  /** Containers have self-signed certificates; remote hosts are verified. */
  tls?: "verified" | "unverified";
  /** It takes every request in HTTP/2. Others get only gRPC that way. */
  http2?: boolean;
  /** Replaces the request's Host. */
  hostHeader?: string;
  /** For the page that explains a failure. */
  container?: { name: string; port: number };
}
