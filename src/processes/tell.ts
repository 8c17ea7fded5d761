// Writes a line on another process's standard error.
import { Buffer } from "node:buffer";
import { libc, O_CLOEXEC, O_NONBLOCK } from "../system/libc.ts";
import { pin } from "../system/pinned_file.ts";
import type { Credentials } from "../system/raw_connections.ts";

const [O_WRONLY, O_NOCTTY] = [0o1, 0o400];

/**
 * Says whether it could write. The daemon has more rights than the process, so it writes only to a terminal or a pipe
 * that the process's user owns, even if the process id has since gone to someone else. A paused terminal loses the line.
 */
export function tell({ pid, uid }: Credentials, line: string, { pipes }: { pipes: boolean }): boolean {
  try {
    using stderr = pin(`/proc/${pid}/fd/2`, { follow: true });
    const [name, info] = [Deno.readLinkSync(stderr.path), Deno.statSync(stderr.path)];
    const isTerminal = /^\/dev\/(pts\/|tty)\d+$/.test(name) && info.isCharDevice;
    if (!isTerminal && !(pipes && /^pipe:\[\d+\]$/.test(name))) return false;
    if (uid !== 0 && info.uid !== uid) return false;
    // The program may have put the terminal in raw mode, where a line feed alone does not return the cursor.
    return write(stderr.path, Buffer.from(line + (isTerminal ? "\r\n" : "\n")));
  } catch {
    return false; // The process has ended.
  }
}

function write(path: string, bytes: Buffer<ArrayBuffer>): boolean {
  const fd = libc().open(Buffer.from(`${path}\0`), O_WRONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  if (fd < 0) return false;
  const written = libc().write(fd, bytes, BigInt(bytes.length));
  libc().close(fd);
  return written > 0;
}
