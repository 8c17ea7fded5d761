// What it costs to find out who is calling, among 500 other processes.
import * as s from "../../tests/support/mod.ts";
import { BESIDE_SERVER, loadServer } from "./cores.ts";
import { percentile, type Row } from "./report.ts";
import { interleave, type Samples } from "./rounds.ts";
import type { Section } from "./section.ts";

const OTHER_PROCESSES = 500;
const [ALONE, SHARED] = [9001, 9002];

export const callers: Section = {
  parts: ["known", "new"],
  async measure(wanted) {
    const folder = await startCopies();
    await startCrowd(folder);
    const load = async (mode: string, port: number, seconds: number): Promise<number> =>
      Number(await s.run([...BESIDE_SERVER, "/tmp/load", mode, "127.0.0.1", `${port}`, `${seconds}`], { cwd: folder }));
    const compare = async (seconds: number, measure: (port: number) => Promise<number>): Promise<Samples> => {
      const contestants = { "one project": () => measure(ALONE), "shared port": () => measure(SHARED) };
      return (await interleave([{ seconds, contestants }]))[0].samples;
    };
    for (const port of [ALONE, SHARED]) await load("connect", port, 1);

    const rows: Row[] = [];
    if (wanted.has("known")) {
      rows.push({
        figure: "new connections of a known caller",
        unit: "per s",
        samples: await compare(30, (port) => load("connect", port, 0.15)),
        goals: [{ of: "shared port", peer: "one project", atLeast: 0.8 }],
      });
    }
    if (wanted.has("new")) {
      const samples = await compare(10, (port) => load("first", port, 0));
      const [alone, shared] = Object.values(samples).map((times) => percentile(times, 95));
      rows.push({
        figure: "a new caller's first connection, p95",
        unit: "ms",
        samples: { "one project": [alone], "shared port": [shared], "added": [shared - alone] },
        goals: [{ of: "added", atMost: 10 }],
      });
    }
    return rows;
  },
};

/** Returns the folder of the one that does not own the shared port. */
async function startCopies(): Promise<string> {
  const service = await loadServer();
  await s.startDaemon();
  const server = (port: number): object => ({ ...service, ports: [`${port}:9000`] });
  await s.startProject("one", { services: { shared: server(SHARED) } });
  return (await s.startProject("two", { services: { shared: server(SHARED), alone: server(ALONE) } })).folder;
}

/** Idle processes of 40 descriptors each, a tenth of them in the project's folder. They end with the test host. */
async function startCrowd(folder: string): Promise<void> {
  const script = `
    for n in {1..37}; do exec {fd}</dev/null; done
    for n in {1..${OTHER_PROCESSES}}; do
      if ((n % 10)); then cd /; else cd "$1"; fi
      sleep 3600 >/dev/null 2>&1 &
    done`;
  await s.run(["bash", "-c", script, "-", folder]);
}
