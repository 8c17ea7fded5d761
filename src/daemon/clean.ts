// Takes everything of devproxy's off the host, when the daemon stops or after it has crashed.
import type { Config } from "../config/schema.ts";
import { connect } from "../docker/client.ts";
import { type EngineAddress, findEngine } from "../system/engine_socket.ts";
import { leaveGateway } from "../gateway/socket.ts";
import { SharedNetwork } from "../docker/shared_network.ts";
import { containersOf } from "../docker/watcher.ts";
import { ifMissing } from "../system/errors.ts";
import { draftPath } from "../system/files.ts";
import { log } from "../system/log.ts";
import { paths } from "../system/paths.ts";
import { removeSocket } from "../system/private_socket.ts";
import { within } from "../system/time.ts";
import { assembleHost, type Host } from "./host.ts";
import { createHostParts } from "./host_parts.ts";
import { ENGINE_PATIENCE_MS, type Findings, lookForTraces } from "./traces.ts";

/**
 * Undoes all that a daemon does, with or without a daemon's own host and engine, and then looks at the host. The
 * caller holds the lock.
 */
export async function cleanHost(config: Config, own?: { host: Host; engine: EngineAddress }): Promise<Findings> {
  const { host, engine } = own ?? hostWithoutDaemon(config);
  // First, so that `docker` works again at once.
  await leaveGateway(engine, { fallback: await wantsFallback(config) });
  let answered;
  try {
    await host.clear();
  } finally {
    answered = await within(ENGINE_PATIENCE_MS, removeSharedNetwork(engine)) === true;
    for (const path of [paths.leases, paths.routes]) await Deno.remove(draftPath(path)).catch(() => {});
    await removeSocket(paths.runSocket);
    await removeSocket(paths.controlSocket);
  }
  return await lookForTraces(host, answered ? engine : undefined);
}

/** The parts, to look at the host or to clean it. */
export function hostWithoutDaemon(config: Config): { host: Host; engine: EngineAddress } {
  const engine = engineOf(config);
  return { host: assembleHost(createHostParts({ engine: () => engine, refresh() {} })), engine };
}

/** Whether the gateway's path is to lead to the engine while no daemon runs. */
export async function wantsFallback(config: Config): Promise<boolean> {
  return config.gateway_fallback || await Deno.stat(paths.installRecord).catch(ifMissing) !== undefined;
}

/** A mistake in the settings must never stand in the way of cleaning. */
function engineOf({ docker_host }: Config): EngineAddress {
  try {
    return findEngine(docker_host);
  } catch {
    return findEngine(undefined, {});
  }
}

/** Says whether the engine answered. */
async function removeSharedNetwork(engine: EngineAddress): Promise<boolean> {
  try {
    const client = await connect(engine, { mayWake: false });
    if (!await SharedNetwork.exists(client)) return true;
    for (const { message } of await SharedNetwork.clear(client, await containersOf(client))) log.warn(message);
    return true;
  } catch {
    // The engine is away. The next daemon or cleanup that reaches it removes the network.
    return false;
  }
}
