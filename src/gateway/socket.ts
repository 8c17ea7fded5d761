// What is at the gateway's path while no daemon serves it: a link to the engine, or nothing.
import { ifMissing } from "../system/errors.ts";
import { draftPath } from "../system/files.ts";
import { paths } from "../system/paths.ts";
import { removeMountPoint, removeSocket } from "../system/private_socket.ts";
import { anyCarrierRuns } from "./carriers.ts";

/** Says that the link is there only for the clients of open streams. The last carrier then removes both. */
const TEMPORARY_MARK = `${paths.runtime}/temporary-link`;

export interface Leaving {
  /** The link stays for good, so that `docker` keeps working. */
  fallback: boolean;
  /** The gateway still has clients, which no carrier has taken over yet. */
  draining?: boolean;
}

/** Takes the gateway's socket away. The caller holds the daemon's lock. */
export async function leaveGateway({ socketPath }: { socketPath?: string }, leaving: Leaving): Promise<void> {
  const path = paths.gatewaySocket;
  await Deno.mkdir(paths.runtime, { recursive: true, mode: 0o755 });
  await Deno.remove(draftPath(path)).catch(ifMissing);
  await removeMountPoint(path);
  // Before looking for carriers, so that one that ends meanwhile sees it.
  if (!leaving.fallback) await Deno.writeTextFile(TEMPORARY_MARK, "");
  const hasClients = await anyCarrierRuns() || leaving.draining;
  const temporary = !leaving.fallback && socketPath !== undefined && hasClients;
  if (socketPath !== undefined && (leaving.fallback || temporary)) {
    await Deno.symlink(socketPath, draftPath(path));
    await Deno.rename(draftPath(path), path);
  } else await Deno.remove(path).catch(ifMissing);
  if (!temporary) await Deno.remove(TEMPORARY_MARK).catch(ifMissing);
  await removeSocket(path);
}

/** The engine's socket, if the gateway's path leads there only for as long as a carrier runs. */
export async function temporaryLinkTarget(): Promise<string | undefined> {
  if (!await Deno.lstat(TEMPORARY_MARK).catch(ifMissing)) return undefined;
  return await Deno.readLink(paths.gatewaySocket).catch(() => undefined);
}
