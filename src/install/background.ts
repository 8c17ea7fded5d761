// Starts and stops the daemon on a machine without systemd.
import { ifMissing, Problem } from "../system/errors.ts";
import { run } from "../system/run.ts";
import { sleep } from "../system/time.ts";
import { installed } from "./layout.ts";
import { daemonServes, type ServiceManager, StartFailed } from "./service.ts";

const TIMEOUT_MS = 30_000;

/** The daemon under supervisor.sh, for machines without systemd. */
export const background: ServiceManager = {
  name: `the daemon in the background, logging to ${installed.log}`,

  reload: () => Promise.resolve(),

  isActive: async () => await supervisorPid() !== undefined,

  async start() {
    await run(installed.supervisor, []);
    const lastRun = async (): Promise<string> => (await Deno.readTextFile(installed.log)).split(STARTING).at(-1)!;
    let serving = false;
    await waitFor(async () => {
      serving = await daemonServes();
      return serving || (await lastRun()).includes(FAILED);
    });
    if (serving) return;
    await this.stop();
    throw new StartFailed(await lastRun());
  },

  async stop() {
    const pid = await supervisorPid();
    if (pid !== undefined) {
      try {
        Deno.kill(pid, "SIGTERM");
      } catch (error) {
        // The supervisor may have ended since its file was read.
        ifMissing(error);
      }
      if (!await waitFor(async () => !await this.isActive())) {
        throw new Problem(`The daemon's supervisor (pid ${pid}) does not stop.`, `sudo kill -KILL -- -${pid}`);
      }
    }
    await Deno.remove(installed.supervisorPid).catch(ifMissing);
  },
};

/** What the supervisor writes into the log. */
const STARTING = "Starting the supervisor.\n";
const FAILED = "The daemon ended with code";

/** A file that nobody has locked is left over, and its number may be another process's by now. */
async function supervisorPid(): Promise<number | undefined> {
  using file = await Deno.open(installed.supervisorPid).catch(ifMissing);
  if (!file || await file.tryLock(false)) return undefined;
  return Number(await Deno.readTextFile(installed.supervisorPid).catch(ifMissing)) || undefined;
}

async function waitFor(condition: () => Promise<boolean>): Promise<boolean> {
  for (const deadline = Date.now() + TIMEOUT_MS; Date.now() < deadline; await sleep(50)) {
    if (await condition()) return true;
  }
  return false;
}
