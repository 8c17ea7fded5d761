// A daemon's life, from the lock to a clean host.
import type { ConfigFlags } from "../config/load.ts";
import { SharedNetwork } from "../docker/shared_network.ts";
import { Watcher } from "../docker/watcher.ts";
import { engineOwnership } from "../system/engine_socket.ts";
import { Gateway } from "../gateway/gateway.ts";
import { leaveGateway } from "../gateway/socket.ts";
import { trimMemorySoon, unmapStartupPages } from "../system/memory.ts";
import { restorePriority } from "../system/priority.ts";
import { assembleHost } from "./host.ts";
import { HostObserver } from "./host_observer.ts";
import { createHostParts } from "./host_parts.ts";
import { notifyReady } from "./notify.ts";
import { explain, Problem } from "../system/errors.ts";
import { log } from "../system/log.ts";
import { paths } from "../system/paths.ts";
import { bindPrivately, setSocketOwnership } from "../system/private_socket.ts";
import { run } from "../system/run.ts";
import { sleep, TIMED_OUT, within } from "../system/time.ts";
import { version } from "../system/version.ts";
import { openAddedRoutes } from "../state/added_routes.ts";
import { cleanHost, wantsFallback } from "./clean.ts";
import { controlApi } from "./control_api.ts";
import { fetchStatus } from "./control_client.ts";
import { DaemonGatewayPolicy } from "./gateway_policy.ts";
import { handOver } from "./handover.ts";
import { LeaseStore, readLeases } from "../state/leases.ts";
import { type Lock, tryLock } from "./lock.ts";
import { privilegesWarning, requireOwnFolders } from "./privileges.ts";
import { Reconciler } from "./reconciler.ts";
import { openRunSocket } from "./run_socket.ts";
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
  const lock = await soleLock();
  const cleaned = Promise.withResolvers<void>();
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
      return cleaned.promise;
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
  log.info("Stopped. The host is as it was.");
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

async function soleLock(): Promise<Lock> {
  // A cleanup, or a daemon on its way out, holds the lock only briefly.
  const deadline = Date.now() + 5_000;
  for (let attempt = 0;; attempt++) {
    const lock = await tryLock();
    if (lock) return lock;
    // A daemon that hangs would be waited for on each attempt.
    const answer = await within(1_000, fetchStatus().catch(() => undefined));
    const other = answer === TIMED_OUT ? undefined : answer;
    if (other || Date.now() > deadline) {
      throw new Problem(
        `Cannot start: another devproxy daemon is already running${other ? ` (pid ${other.pid})` : ""}.`,
        "use that one (devproxy status), or stop it first: sudo devproxy down",
      );
    }
    if (attempt === 0) log.info("Waiting for another devproxy process to finish.");
    await sleep(100);
  }
}

interface Sockets {
  /** Returns once a carrier has the streams that are still open. */
  closeGateway(fallback: boolean): Promise<void>;
  closeControl(): Promise<void>;
}

async function openSockets(state: Reconciler, shutDown: () => Promise<void>): Promise<Sockets> {
  let ownership = engineOwnership(state.watcher.engine);
  const options = { engine: () => state.watcher.engine, policy: new DaemonGatewayPolicy(state) };
  const gateway = await bindPrivately(paths.gatewaySocket, ownership, (path) => new Gateway(path, options));
  const control = await bindPrivately(
    paths.controlSocket,
    ownership,
    (path) => Deno.serve({ path, onListen() {} }, controlApi(state, shutDown)),
  );
  const joining = await bindPrivately(paths.runSocket, ownership, (path) => openRunSocket(path, state));

  // An engine that comes up later may let in other users than were assumed.
  state.observe(() => {
    const current = state.watcher.connected ? engineOwnership(state.watcher.engine) : ownership;
    if (JSON.stringify(current) === JSON.stringify(ownership)) return;
    ownership = current;
    for (const path of [paths.gatewaySocket, paths.controlSocket, paths.runSocket]) setSocketOwnership(path, current);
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
