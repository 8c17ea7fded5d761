// Answers at devproxy's own name: the dashboard, and the endpoints beside it.
import { formatEndpoint } from "../../system/listeners.ts";
import { Fields, HOP_BY_HOP } from "../fields.ts";
import type { HttpRequest, HttpResponse } from "../message.ts";
import { page, textResponse } from "../pages/page.ts";
import { withoutCredentials } from "../../plan/routes/describe.ts";
import type { DaemonView } from "../../plan/status.ts";
import type { CheckedUpstream } from "./metrics.ts";

export interface Insight {
  context: DaemonView;
  checked(): CheckedUpstream[];
  metrics(): string;
}

/** Answers for `devproxy.<domain>`: the endpoints for programs, and the dashboard for people. */
export async function serveOwnHost(request: HttpRequest, insight: Insight): Promise<HttpResponse> {
  if (request.method !== "GET" && request.method !== "HEAD") {
    return page(request, { status: 405, message: "The dashboard is read-only.", headers: { Allow: "GET, HEAD" } });
  }
  switch (request.path) {
    case "/ping":
      return textResponse("pong\n");
    case "/health":
      return health(insight.checked());
    case "/routes":
      return json(insight.context.status().routes.map((it) => ({ ...it, target: withoutCredentials(it.target) })));
    case "/metrics":
      return textResponse(insight.metrics(), { type: "text/plain; version=0.0.4" });
  }
  const { serveDashboard } = await import("../../dashboard/dashboard.ts");
  const response = serveDashboard(toWebRequest(request), insight.context);
  return response ? fromWebResponse(response) : page(request, {
    status: 404,
    message: `The dashboard has nothing at ${request.path}.`,
    fix: "try /, /ping, /health, /routes or /metrics.",
  });
}

/** Fails while some route has no upstream left that passes its health check. */
function health(checked: CheckedUpstream[]): HttpResponse {
  const ok = [...Map.groupBy(checked, ({ route }) => route).values()].every((all) => all.some(({ sick }) => !sick));
  const upstreams = checked.map(({ route, upstream, sick }) => {
    return { route, upstream: formatEndpoint(upstream), healthy: !sick, reason: sick };
  });
  return json({ status: ok ? "ok" : "failing", upstreams }, ok ? 200 : 503);
}

function json(value: unknown, status = 200): HttpResponse {
  return textResponse(`${JSON.stringify(value, null, 2)}\n`, { status, type: "application/json" });
}

function toWebRequest({ client, host, target, method, headers }: HttpRequest): Request {
  const url = `${client.tls ? "https" : "http"}://${host}:${client.port}${target}`;
  return new Request(url, { method, headers: headers.list.map(({ name, value }) => [name, value]) });
}

function fromWebResponse(response: Response): HttpResponse {
  const headers = new Fields();
  for (const [name, value] of response.headers) if (!HOP_BY_HOP.has(name)) headers.add(name, value);
  const reader = response.body?.getReader();
  const body = reader && {
    read: async () => (await reader.read()).value ?? null,
    cancel: () => void reader.cancel().catch(() => {}),
  };
  return { status: response.status, headers, body };
}
