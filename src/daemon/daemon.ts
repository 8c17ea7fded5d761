// A daemon's life, from the lock to a clean host.
import type { ConfigFlags } from "../config/load.ts";
import { SharedNetwork } from "../docker/shared_network.ts";
import { Watcher } from "../docker/watcher.ts";
import { engineAccess } from "../system/engine_socket.ts";
import { Gateway } from "../gateway/gateway.ts";
import { leaveGateway } from "../gateway/socket.ts";
import { trimMemorySoon, unmapStartupPages } from "../system/memory.ts";
import { restorePriority } from "../system/priority.ts";
import { assembleHost } from "./host.ts";
import { HostObserver } from "./host_observer.ts";
import { createHostParts } from "./host_parts.ts";
import { notifyReady } from "./notify.ts";
import { explain, Problem, reason } from "../system/errors.ts";
import { log } from "../system/log.ts";
import { paths } from "../system/paths.ts";
import { bindPrivately, grantSocket } from "../system/private_socket.ts";
import { run } from "../system/run.ts";
import { sleep, within } from "../system/time.ts";
import { version } from "../system/version.ts";
import { openAddedRoutes } from "../state/added_routes.ts";
import { cleanHost, wantsFallback } from "./clean.ts";
import { controlApi } from "./control_api.ts";
import { DaemonGatewayPolicy } from "./gateway_policy.ts";
import { handOver } from "./handover.ts";
import { LeaseStore, readLeases } from "../state/leases.ts";
import { awaitLock } from "./lock.ts";
import { privilegesWarning, requireOwnFolders } from "./privileges.ts";
import { Reconciler } from "./reconciler.ts";
import { openRunSocket } from "./run_socket.ts";
import { describeTraces, type Findings, isClean, refuseTraces, reservations } from "./traces.ts";
import { Settings } from "./settings.ts";

/** Runs until a signal or `devproxy down`, and leaves the host as it found it. */
export async function runDaemon(flags: ConfigFlags): Promise<void> {
  const stop = Promise.withResolvers<void>();
  for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"] as const) Deno.addSignalListener(signal, () => stop.resolve());
  // One connection's mishap must not take every project down with it.
  addEventListener("unhandledrejection", (event) => {
    event.preventDefault();
    log.error(`Unexpected failure: ${event.reason?.stack ?? explain(event.reason)}`);
  });

  const settings = await Settings.load(flags);
  await Promise.all([run("ip", ["-V"]), run("ss", ["-V"])]);
  requireOwnFolders();
  const lock = await awaitLock(anotherDaemon);
  const cleaned = Promise.withResolvers<Findings>();
  let state: Reconciler | undefined;
  let sockets: Sockets | undefined;
  try {
    state = await createReconciler(settings);
    // What a crashed daemon left is corrected rather than removed first, so that names never stop resolving.
    await state.host.sockets.clear();
    await state.start();
    if (state.status().localhost.some(({ projects }) => projects.length > 1)) await sleep(state.host.hostsFile.doubt());
    sockets = await openSockets(state, () => {
      stop.resolve();
      return cleaned.promise.then(refuseTraces);
    });
    restorePriority();
    log.info(`devproxy ${version} is ready. Its gateway is unix://${paths.gatewaySocket}.`);
    await notifyReady();
    unmapStartupPages();
    trimMemorySoon();
    await stop.promise;
  } finally {
    // First, since requests that are under way still need the reconciler.
    await sockets?.closeGateway(await wantsFallback(settings.config)).catch((error) => log.error(explain(error)));
    await state?.stop();
    cleaned.resolve(
      cleanHost(settings.config, state && { host: state.host, engine: state.watcher.engine }).finally(() =>
        lock.release()
      ),
    );
    await cleaned.promise.finally(() => sockets?.closeControl());
  }
  // Traces are no failure here, since the service would then start the daemon again.
  const findings = await cleaned.promise;
  if (findings.traces.length > 0) log.warn(describeTraces(findings));
  log.info([isClean(findings) ? "Stopped. The host is as it was." : "Stopped.", ...reservations(findings)].join(" "));
}

async function createReconciler(settings: Settings): Promise<Reconciler> {
  return new Reconciler({
    settings,
    store: new LeaseStore(await readLeases()),
    routes: await openAddedRoutes(),
    hostObserver: new HostObserver(),
    sharedNetwork: new SharedNetwork(),
    watch: (options) => new Watcher(options),
    createHost: (context) => assembleHost(createHostParts(context)),
    checkPrivileges: privilegesWarning,
  });
}

function anotherDaemon(pid?: number): Problem {
  return new Problem(
    `Cannot start: another devproxy daemon is already running${pid ? ` (pid ${pid})` : ""}.`,
    "use that one (devproxy status), or stop it first: sudo devproxy down",
  );
}

interface Sockets {
  /** Returns once a carrier has the streams that are still open. */
  closeGateway(fallback: boolean): Promise<void>;
  closeControl(): Promise<void>;
}

async function openSockets(state: Reconciler, shutDown: () => Promise<unknown>): Promise<Sockets> {
  let access = engineAccess(state.watcher.engine);
  const options = { engine: () => state.watcher.engine, policy: new DaemonGatewayPolicy(state) };
  const gateway = await bindPrivately(paths.gatewaySocket, access, (path) => new Gateway(path, options));
  const control = await bindPrivately(
    paths.controlSocket,
    access,
    (path) => Deno.serve({ path, onListen() {} }, controlApi(state, shutDown)),
  );
  const joining = await bindPrivately(paths.runSocket, access, (path) => openRunSocket(path, state));

  // An engine that comes up later may let in other users than were assumed.
  state.observe(() => {
    const current = state.watcher.connected ? engineAccess(state.watcher.engine) : access;
    if (JSON.stringify(current) === JSON.stringify(access)) return;
    access = current;
    for (const path of [paths.gatewaySocket, paths.controlSocket, paths.runSocket]) {
      try {
        grantSocket(path, current);
      } catch (error) {
        log.warn(`Cannot set who may use ${path}: ${reason(error)}.`);
      }
    }
  });

  return {
    async closeGateway(fallback) {
      // New clients go straight to the engine from here on.
      await leaveGateway(state.watcher.engine, { fallback, draining: true })
        .finally(async () => handOver(await gateway.stop()));
    },
    async closeControl() {
      joining.close();
      // Lets the answer to `down` go out.
      await within(1_000, control.shutdown());
    },
  };
}
