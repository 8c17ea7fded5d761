// What the commands ask of the daemon: HTTP and JSON over its control socket.
import type { ProjectLease } from "../plan/leases.ts";
import { withChoice } from "../plan/localhost/folders.ts";
import { which } from "../plan/localhost/which.ts";
import { portKey } from "../plan/order.ts";
import { withoutProject } from "../plan/projects/forgetting.ts";
import { Problem, reason } from "../system/errors.ts";
import { nearest } from "../system/text.ts";
import type { Reconciler } from "./reconciler.ts";

const MAX_BODY_BYTES = 1024 * 1024;

type Handler = (body: Record<string, unknown>) => unknown;

/** `shutDown` resolves once the host is clean. */
export function controlApi(
  state: Reconciler,
  shutDown: () => Promise<unknown>,
): (request: Request) => Promise<Response> {
  const applied = async <T>(result: T): Promise<T> => {
    await state.settled();
    return result;
  };
  const stored = async (): Promise<unknown> => {
    await state.settled();
    const { warning } = state.store;
    if (warning) throw new Problem(warning.message, warning.fix);
    return state.status();
  };
  const handlers = new Map<string, Handler>([
    ["GET /status", () => state.status()],
    ["GET /run", () => state.host.commands.probe()],
    ["POST /down", () => shutDown().then(() => ({}))],
    ["POST /use", ({ project, directory }) => {
      const chosen = project === null ? undefined : leaseOf(state, project).name;
      state.keepLeases(withChoice(state.input().leases, { chosen, directory: String(directory) }, state.plan.projects));
      return stored();
    }],
    ["POST /which", ({ directory }) => {
      if (typeof directory !== "string" || !directory.startsWith("/")) {
        throw new Problem(
          "The request names no directory.",
          'send an absolute path, as in {"directory": "/src/acme"}.',
        );
      }
      const listening = state.status().localhost.filter(({ listening }) => listening);
      return which(state.plan, directory, new Set(listening.map(portKey)));
    }],
    ["POST /forget", ({ project }) => {
      forget(state, leaseOf(state, project).name);
      return stored();
    }],
    ["POST /routes", (body) => state.routes.add(body).then(applied)],
    ["DELETE /routes", (body) => state.routes.remove(body).then(applied)],
  ]);

  return async (request) => {
    const call = `${request.method} ${new URL(request.url).pathname}`;
    try {
      const handler = handlers.get(call);
      if (handler) return Response.json(await handler(await bodyOf(request)) ?? {});
      const fix = "restart the daemon, so that it is the same version as this command.";
      return Response.json({ message: `The daemon does not know ${call}.`, fix }, { status: 404 });
    } catch (error) {
      const fix = error instanceof Problem ? error.fix : "read the daemon's log: journalctl -u devproxy";
      return Response.json({ message: reason(error), fix }, { status: error instanceof Problem ? 400 : 500 });
    }
  };
}

async function bodyOf(request: Request): Promise<Record<string, unknown>> {
  const fix = "send a JSON object of at most 1 MB, with a Content-Length.";
  if (request.headers.has("transfer-encoding") || Number(request.headers.get("content-length")) > MAX_BODY_BYTES) {
    throw new Problem("The request is too large.", fix);
  }
  try {
    return { ...JSON.parse(await request.text() || "{}") };
  } catch {
    throw new Problem("The request is not JSON.", fix);
  }
}

/** By its name, its label or one of its hostnames. */
function leaseOf({ store, settings }: Reconciler, written: unknown): ProjectLease {
  const { projects } = store.leases;
  const wanted = String(written).toLowerCase();
  const lease = projects.find(({ name }) => name === written) ??
    projects.find(({ label }) => [label, ...settings.config.domains.map((it) => `${label}.${it}`)].includes(wanted));
  if (lease) return lease;
  const guess = nearest(wanted, projects.map(({ name }) => name));
  throw new Problem(
    `There is no project "${written}".${guess ? ` The nearest is "${guess}".` : ""}`,
    "devproxy status lists the projects.",
  );
}

function forget(state: Reconciler, name: string): void {
  if (state.plan.ownLocalhosts.some(({ project }) => project === name)) {
    throw new Problem(`Cannot forget ${name}: a command of devproxy run is running in it.`, "end that command first.");
  }
  const { problem } = state.watcher;
  if (problem) throw new Problem(`Cannot tell whether ${name} still has containers. ${problem.message}`, problem.fix);
  const containers = state.watcher.containers().filter(({ member }) => member?.project === name);
  if (containers.some(({ running }) => running)) {
    throw new Problem(
      `Cannot forget ${name}: it is running.`,
      `docker compose -p ${name} stop && devproxy forget ${name}`,
    );
  }
  state.keepLeases(withoutProject(state.input(), name));
}
