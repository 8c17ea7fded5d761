// Whether any carrier runs. Each holds the lock of a file of its own in the runtime folder.
import { type Lock, tryLockFile } from "../system/lock_file.ts";
import { paths } from "../system/paths.ts";

const PREFIX = "carrier-";

/** Counts this process as a carrier until the result is released. */
export async function registerCarrier(): Promise<Lock> {
  // Nobody else has a file of this name.
  return (await tryLockFile(`${paths.runtime}/${PREFIX}${crypto.randomUUID()}`))!;
}

/** Also removes the files of carriers that were killed. The caller holds the daemon's lock. */
export async function anyCarrierRuns(): Promise<boolean> {
  let running = false;
  for (const { name } of await Array.fromAsync(Deno.readDir(paths.runtime))) {
    if (!name.startsWith(PREFIX)) continue;
    const lock = await tryLockFile(`${paths.runtime}/${name}`);
    if (lock) await lock.release();
    else running = true;
  }
  return running;
}
