// The lock that keeps two daemons, or a daemon and a cleanup, from changing the host at once.
import { ifMissing, type Problem } from "../system/errors.ts";
import { type Lock, tryLockFile } from "../system/lock_file.ts";
import { log } from "../system/log.ts";
import { paths } from "../system/paths.ts";
import { sleep, TIMED_OUT, within } from "../system/time.ts";
import { fetchStatus } from "./control_client.ts";

/** A cleanup, or a daemon on its way out, holds the lock only briefly. */
const PATIENCE_MS = 5_000;

/** The right to change the host. Releasing it also removes the runtime folder, if nothing else is left in it. */
export async function tryLock(): Promise<Lock | undefined> {
  await Deno.mkdir(paths.runtime, { recursive: true });
  const lock = await tryLockFile(`${paths.runtime}/lock`).catch((error) => ifMissing(error) ?? "folder gone" as const);
  if (lock === "folder gone") return await tryLock();
  if (!lock) return undefined;
  // Whatever the umask was. A folder that another user made keeps the mode that they chose.
  if ((await Deno.stat(paths.runtime)).uid === Deno.uid()) await Deno.chmod(paths.runtime, 0o755);
  return { release: () => lock.release().then(removeRuntimeFolder) };
}

/** Throws what `refusal` gives if a daemon is running, or if the lock stays taken. */
export async function awaitLock(refusal: (daemonPid?: number) => Problem): Promise<Lock> {
  const deadline = Date.now() + PATIENCE_MS;
  for (let attempt = 0;; attempt++) {
    const lock = await tryLock();
    if (lock) return lock;
    // A daemon that hangs would be waited for on each attempt.
    const answer = await within(1_000, fetchStatus().catch(() => undefined));
    const other = answer === TIMED_OUT ? undefined : answer;
    if (other || Date.now() > deadline) throw refusal(other?.pid);
    if (attempt === 0) log.info("Waiting for another devproxy process to finish.");
    await sleep(100);
  }
}

/** Only an empty folder can be removed. */
export function removeRuntimeFolder(): Promise<void> {
  return Deno.remove(paths.runtime).catch(() => {});
}
