// The limit on open files. `deno run` raises it as it starts, and the runtime of `deno compile` does not.
import { libc } from "./libc.ts";

const RLIMIT_NOFILE = 7;

/** Sets the soft limit, by default to the hard one. Each connection that is carried takes at least two descriptors. */
export function setOpenFileLimit(soft?: bigint): void {
  const limits = new BigUint64Array(2);
  libc().prlimit(0, RLIMIT_NOFILE, null, limits);
  const [, hard] = limits;
  libc().prlimit(0, RLIMIT_NOFILE, BigUint64Array.of(soft ?? hard, hard), null);
}
