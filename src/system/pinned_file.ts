// Holds on to a file without opening it, so that root can check a file and then use that very file.
import { Buffer } from "node:buffer";
import { checked, libc, O_CLOEXEC } from "./libc.ts";

const O_PATH = 0o10000000;
const O_NOFOLLOW = { x86_64: 0o400000, aarch64: 0o100000 }[Deno.build.arch];

export interface PinnedFile extends Disposable {
  /** Leads to the same file, whatever happens to its name. */
  path: string;
}

/** Without `follow`, a link is pinned itself, and not the file that it leads to. */
export function pin(path: string, { follow }: { follow: boolean }): PinnedFile {
  const fd = checked("open", libc().open(Buffer.from(`${path}\0`), O_PATH | O_CLOEXEC | (follow ? 0 : O_NOFOLLOW)));
  return { path: `/proc/self/fd/${fd}`, [Symbol.dispose]: () => void libc().close(fd) };
}
