// A lock between processes. The kernel frees it however its holder ends.
import { ifMissing } from "./errors.ts";

export interface Lock {
  /** Also removes the file. */
  release(): Promise<void>;
}

/**
 * Gives `undefined` while another process has the lock. Whoever can open a file or a folder can lock it, and so stall
 * everyone else. That is why this makes a file of its own, which no other user may open.
 */
export async function tryLockFile(path: string): Promise<Lock | undefined> {
  while (true) {
    const file = await Deno.open(path, { write: true, create: true, mode: 0o600 });
    if (!await file.tryLock(true)) return void file.close();
    // The last holder may have removed the file in between.
    if ((await Deno.stat(path).catch(ifMissing))?.ino === (await file.stat()).ino) {
      return { release: () => Deno.remove(path).catch(ifMissing).finally(() => file.close()) };
    }
    file.close();
  }
}
