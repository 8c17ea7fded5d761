// The carrier: relays the Docker streams that a daemon left behind, and ends with the last of them.
import { registerCarrier } from "../gateway/carriers.ts";
import { restoreStreams } from "../gateway/saved_streams.ts";
import { leaveGateway, temporaryLinkTarget } from "../gateway/socket.ts";
import { relay, type Stream } from "../gateway/stream.ts";
import { credentialsOf } from "../system/raw_connections.ts";
import { sleep } from "../system/time.ts";
import { removeRuntimeFolder, tryLock } from "./lock.ts";

/** The longest that a temporary link waits for a client whose stream has ended. */
const LINGER_MS = 10_000;
const POLL_MS = 100;

/** All modules are loaded before `onReady`, so an upgrade or `uninstall` may then remove this program's files. */
export async function runCarrier(saved: string, onReady: () => void): Promise<void> {
  const streams = restoreStreams(saved);
  const registration = await registerCarrier();
  onReady();
  await Promise.allSettled(streams.map(carry));
  await registration.release();
  await removeTemporaryLink();
  await removeRuntimeFolder();
}

async function carry(stream: Stream): Promise<void> {
  const { pid } = credentialsOf(stream.client.socket);
  await relay(stream).then(() => stream.client.finish(), () => stream.client.close());
  stream.engine.close();
  // `docker exec` now connects once more, to ask for the exit code.
  const deadline = performance.now() + LINGER_MS;
  while (isRunning(pid) && await temporaryLinkTarget() && performance.now() < deadline) await sleep(POLL_MS);
}

function isRunning(pid: number): boolean {
  try {
    // 0 stands for a process that cannot be seen from here.
    if (pid !== 0) Deno.kill(pid, 0);
    return true;
  } catch (error) {
    return !(error instanceof Deno.errors.NotFound);
  }
}

/** The lock may be with a daemon that is cleaning up, or with another carrier. */
async function removeTemporaryLink(): Promise<void> {
  for (const deadline = performance.now() + LINGER_MS; performance.now() < deadline; await sleep(POLL_MS)) {
    if (await temporaryLinkTarget() === undefined) return;
    const lock = await tryLock();
    if (!lock) continue;
    const socketPath = await temporaryLinkTarget();
    if (socketPath !== undefined) await leaveGateway({ socketPath }, { fallback: false });
    return await lock.release();
  }
}
