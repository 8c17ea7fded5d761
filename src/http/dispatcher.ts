// Hands each request to an ACME challenge, the dashboard or a route, and logs and counts it.
import type { Plan, Warning } from "../plan/model.ts";
import type { RouterListener } from "../plan/routes/model.ts";
import { explain } from "../system/errors.ts";
import { log } from "../system/log.ts";
import type { HttpClient, HttpRequest, HttpResponder, HttpResponse } from "./message.ts";
import { AccessLog } from "./observe/access_log.ts";
import { combinedLine } from "./observe/combined_format.ts";
import { type CheckedUpstream, Metrics } from "./observe/metrics.ts";
import { serveOwnHost } from "./observe/own_host.ts";
import { page, textResponse } from "./pages/page.ts";
import { noRoute } from "./pages/refusals.ts";
import type { DaemonView } from "../plan/status.ts";
import { findAmongRivals } from "./routing/rivals.ts";
import { type FoundRoute, RouteTable } from "./routing/table.ts";
import { Pools } from "./targets/pool.ts";

const ACME_PATH = "/.well-known/acme-challenge/";

export interface DispatcherOptions {
  challenge(token: string): string | undefined;
  connections(): number;
}

/** Decides who answers each request, and keeps the record of it. */
export class Dispatcher implements HttpResponder {
  readonly #pools = new Pools();
  readonly #metrics = new Metrics();
  readonly #table: RouteTable;
  #ownHosts = new Set<string>();
  #listeners: RouterListener[] = [];
  #accessLog: AccessLog | undefined;

  constructor(private readonly context: DaemonView, private readonly options: DispatcherOptions) {
    this.#table = new RouteTable({
      pools: this.#pools,
      httpsPort: (listener) => this.#httpsPort(listener),
      warningsChanged: () => context.refresh(),
    });
  }

  async apply({ http: { routes, listeners }, domains }: Pick<Plan, "http" | "domains">): Promise<Warning[]> {
    const warnings = await this.#table.update(routes);
    this.#ownHosts = new Set(domains.map((domain) => `devproxy.${domain}`));
    this.#listeners = listeners;
    this.#pools.keepOnly(routes.flatMap(({ target }) => target.kind === "proxy" ? target.upstreams : []));
    this.#metrics.track(routes.map(({ id }) => id));
    const settings = this.context.config().http.access_log;
    if (JSON.stringify(settings) !== JSON.stringify(this.#accessLog?.settings)) {
      await this.#accessLog?.flush();
      this.#accessLog = settings && new AccessLog(settings, () => this.context.refresh());
    }
    if (this.#accessLog?.warning) warnings.push(this.#accessLog.warning);
    // Routes for one service under several names share their faults.
    return [...new Map(warnings.map((warning) => [warning.message, warning])).values()];
  }

  async clear(): Promise<void> {
    await this.#table.update([]);
    this.#pools.keepOnly([]);
    await this.#accessLog?.flush();
  }

  async respond(request: HttpRequest): Promise<HttpResponse> {
    try {
      return await this.#dispatch(request);
    } catch (error) {
      log.error(`Cannot answer a request for ${request.host}: ${explain(error)}`);
      return page(request, { status: 500, message: "devproxy failed to handle this request.", cause: explain(error) });
    }
  }

  finished(request: HttpRequest, status: number, bytes: number): void {
    const ms = performance.now() - request.arrived;
    this.#metrics.count(request.routeId ?? "", { status, bytes, seconds: ms / 1000 });
    this.#accessLog?.add(combinedLine(request, { status, bytes, time: new Date(Date.now() - ms) }));
  }

  #dispatch(request: HttpRequest): HttpResponse | Promise<HttpResponse> {
    const { path, host, client } = request;
    const proof = path.startsWith(ACME_PATH) && this.options.challenge(path.slice(ACME_PATH.length));
    if (proof) return textResponse(proof);
    if (this.#ownHosts.has(host) && isLocal(client)) {
      return serveOwnHost(request, {
        context: this.context,
        checked: () => this.#checked(),
        metrics: () => this.#metrics.render({ connections: this.options.connections(), checked: this.#checked() }),
      });
    }
    const match = this.#table.find(request);
    if (!match.live?.route.rivals) return this.#handle(request, match);
    return findAmongRivals(this.#table, request)
      .then((found) => "refusal" in found ? found.refusal : this.#handle(request, found));
  }

  #handle(request: HttpRequest, { live, path }: FoundRoute): HttpResponse | Promise<HttpResponse> {
    request.path = path;
    if (!live) return noRoute(request, request.client.public ? [] : this.context.status().routes);
    request.routeId = live.route.id;
    return live.handle(request);
  }

  /** A local client may also have come through a public listener on a wildcard address. */
  #httpsPort(listener: { public: boolean }): number {
    const usable = this.#listeners.filter((one) => one.tls && (one.public || !listener.public));
    return (usable.find((one) => one.public === listener.public) ?? usable[0])?.port ?? 443;
  }

  #checked(): CheckedUpstream[] {
    return this.#table.routes.flatMap(({ route, target }) =>
      target.checked?.map(({ pool, sick }) => ({ route: route.id, upstream: pool.upstream, sick })) ?? []
    );
  }
}

function isLocal(client: HttpClient): boolean {
  return !client.public && (client.address.startsWith("127.") || client.address === "::1");
}
