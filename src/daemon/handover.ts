// Hands a stopping daemon's Docker streams to a carrier: a new process of this program, which outlives the daemon.
import { saveStreams } from "../gateway/saved_streams.ts";
import type { Stream } from "../gateway/stream.ts";
import { reason } from "../system/errors.ts";
import { libc } from "../system/libc.ts";
import { log } from "../system/log.ts";
import { killChild, spawn } from "../system/run.ts";
import { TIMED_OUT, within } from "../system/time.ts";

const [F_SETFD, FD_CLOEXEC] = [2, 1];
/** Two attempts and the cleaning fit into the unit's TimeoutStopSec. */
const START_TIMEOUT_MS = 7_000;

/** Asked for at the start, since Linux adds " (deleted)" to it once an upgrade has replaced the file. */
const EXECUTABLE = Deno.execPath();

/** Returns once a carrier has the streams. If none starts, their clients get an error. */
export async function handOver(streams: Stream[]): Promise<void> {
  if (streams.length === 0) return;
  const saved = saveStreams(streams);
  const peers = streams.flatMap(({ client, engine }) => [client, engine]);
  const start = (command: string[]): Promise<number> =>
    startCarrier(command, { saved, fds: peers.map(({ socket }) => socket.fd) });
  try {
    const pid = Deno.env.has("INVOCATION_ID")
      ? await start(inOwnScope(carrierCommand())).catch((error) => {
        log.warn(`Cannot move Docker's streams out of the service, so systemd may end them: ${reason(error)}`);
        return start(carrierCommand());
      })
      : await start(carrierCommand());
    log.info(
      `Process ${pid} carries the Docker streams that are still open (${streams.length}), and ends with the last.`,
    );
  } catch (error) {
    log.warn(`Cannot keep Docker's streams open, so the commands that use them will fail: ${reason(error)}`);
  }
  for (const peer of peers) peer.close();
}

/** The daemon's own command line, for another command. An upgrade may have replaced the launcher, so it is left out. */
function carrierCommand(): string[] {
  return [EXECUTABLE, ...startedWith("cmdline").slice(1, -Deno.args.length), "carry-streams"];
}

/** The launcher's settings, which the daemon has removed from its own. Deno's cache is left to the next daemon. */
function carrierEnvironment(): Record<string, string> {
  const variables = startedWith("environ").filter((entry) => entry.startsWith("DENO_")).map((entry) =>
    entry.split(/=(.*)/s)
  );
  return { ...Object.fromEntries(variables), DENO_CACHE_DB_MODE: "memory" };
}

function startedWith(what: "cmdline" | "environ"): string[] {
  return Deno.readTextFileSync(`/proc/self/${what}`).split("\0").slice(0, -1);
}

/** systemd kills all that a stopped service leaves in its cgroup. The carrier keeps the service's sandbox. */
function inOwnScope(command: string[]): string[] {
  const unit = [
    `--unit=devproxy-streams-${crypto.randomUUID().slice(0, 8)}`,
    "--description=devproxy: open Docker streams",
  ];
  return ["systemd-run", "--scope", "--quiet", "--collect", "--no-ask-password", ...unit, "--", ...command];
}

async function startCarrier(
  [program, ...args]: string[],
  { saved, fds }: { saved: string; fds: number[] },
): Promise<number> {
  const env = carrierEnvironment();
  const child = inheriting(fds, () => spawn(program, { args, env, cwd: "/", stdin: "piped", detached: true }));
  child.unref();
  new Blob([saved]).stream().pipeTo(child.stdin).catch(() => {});
  const ready = await within(START_TIMEOUT_MS, child.stdout.getReader().read());
  if (ready === TIMED_OUT) killChild(child);
  else if (!ready.done) return child.pid;
  throw new Error(
    ready === TIMED_OUT ? `${program} did not start in time` : (await new Response(child.stderr).text()).trim(),
  );
}

/** Only the process that `start` starts gets these descriptors. */
function inheriting<T>(fds: number[], start: () => T): T {
  for (const fd of fds) libc().fcntl(fd, F_SETFD, 0);
  try {
    return start();
  } finally {
    for (const fd of fds) libc().fcntl(fd, F_SETFD, FD_CLOEXEC);
  }
}
