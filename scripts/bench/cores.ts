// Where the two ends of a load run. Left to the scheduler, they share a core in one turn and not in the next, which
// changes a rate by a third. What is measured between them is never pinned.
import * as s from "../../tests/support/mod.ts";

const ALL_CORES = /^Cpus_allowed_list:\s*(.*)/m.exec(Deno.readTextFileSync("/proc/self/status"))![1];
const CLIENT_CORE = /^\d+/.exec(ALL_CORES)![0];
export const SERVER_CORE = /\d+$/.exec(ALL_CORES)![0];

/** Goes before a client's command where nothing stands between it and the server. */
export const APART = ["taskset", "--cpu-list", CLIENT_CORE];
/** The same where a proxy does, which so has a core to itself. */
export const BESIDE_SERVER = ["taskset", "--cpu-list", SERVER_CORE];

/** Compiles load.c to /tmp/load, and gives a Compose service that runs its server on port 9000. */
export async function loadServer(): Promise<object> {
  await s.run(["gcc", "-O2", "-Wall", "-Werror", "-static", "-o", "/tmp/load", `${import.meta.dirname}/load.c`]);
  return {
    image: "test/busybox",
    command: ["/load", "serve", "9000"],
    volumes: ["/tmp/load:/load"],
    cpuset: SERVER_CORE,
  };
}
