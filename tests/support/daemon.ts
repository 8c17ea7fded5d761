import assert from "node:assert/strict";
import { requireTestHost, status } from "./commands.ts";
import { requireKernelUnderTest } from "./kernel.ts";
import { bounded, eventually } from "./wait.ts";

export const CONFIG = "/etc/devproxy/config.yaml";

export async function writeConfig(yaml: string | Uint8Array) {
  requireTestHost();
  await Deno.mkdir("/etc/devproxy", { recursive: true });
  await Deno.writeFile(`${CONFIG}.new`, typeof yaml === "string" ? new TextEncoder().encode(yaml) : yaml);
  await Deno.rename(`${CONFIG}.new`, CONFIG);
}

export interface DaemonOptions {
  /** The config file's text. Without it there is no file. */
  config?: string;
  args?: string[];
  /** A command that runs the daemon in its own place, such as `setpriv` with its options. */
  launcher?: string[];
  env?: Record<string, string>;
  /** Set to false where no engine is expected to answer. */
  connected?: boolean;
}

/** Starts the built daemon and returns once it serves. `await using` stops it, and shows its log if it died. */
export async function startDaemon({ config, args = [], launcher = [], env, connected = true }: DaemonOptions = {}) {
  requireTestHost();
  if (config === undefined) await Deno.remove(CONFIG).catch(() => {});
  else await writeConfig(config);
  const [program, ...words] = [...launcher, "devproxy", "daemon", ...args];
  const child = new Deno.Command(program, { args: words, env, stdin: "null", stderr: "piped" })
    .spawn();
  let log = "";
  let ended = false;
  const exited = (async () => {
    for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
      log += text;
      if (Deno.env.has("SHOW_DAEMON_LOG")) console.log(text.trimEnd());
    }
    ended = true;
    return (await child.status).code;
  })();
  const stop = async (signal: Deno.Signal = "SIGTERM") => {
    if (!ended) child.kill(signal);
    const code = await bounded(exited, `the daemon to exit. Its log:\n${log}`);
    requireKernelUnderTest(log);
    return code;
  };
  await eventually(async () => {
    if (ended) return;
    // Each try of `devproxy status` would take a tenth of a second of processor time from the starting daemon.
    (await Deno.connect({ transport: "unix", path: "/run/devproxy/devproxy.sock" })).close();
    const { pid, docker } = await status();
    assert.equal(pid, child.pid);
    assert(docker.connected || !connected, `The daemon has not found the engine:\n${log}`);
  });
  assert(!ended, `The daemon exited:\n${log}`);
  return {
    pid: child.pid,
    log: () => log,
    /** Its exit code, once something else has ended it. */
    exited: () => bounded(exited, "the daemon to exit"),
    stop,
    async [Symbol.asyncDispose]() {
      if (!ended) assert.equal(await stop(), 0, `The daemon did not stop cleanly:\n${log}`);
    },
  };
}
