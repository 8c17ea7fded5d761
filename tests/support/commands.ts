import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { killChild } from "../../src/system/run.ts";

export const GATEWAY = "unix:///run/devproxy/docker.sock";
export const ENGINE = "unix:///var/run/docker.sock";

export interface RunOptions {
  env?: Record<string, string>;
  cwd?: string;
  stdin?: string | Uint8Array;
  /** `dev` may use Docker and sudo; `guest` neither. */
  user?: string;
  timeoutMs?: number;
}

export function requireTestHost() {
  assert(existsSync("/run/test-host"), "This changes the host, so it runs only in a test host: use scripts/test.sh.");
}

/** Runs a command to its end, whatever its exit code. */
export async function attempt(command: string[], { env, cwd, stdin, user, timeoutMs = 120_000 }: RunOptions = {}) {
  const asUser = ["setpriv", "--reuid", user!, "--regid", user!, "--init-groups", "env", `HOME=/home/${user}`];
  const [program, ...args] = user ? [...asUser, `USER=${user}`, ...command] : command;
  const child = new Deno.Command(program, {
    args,
    env,
    cwd,
    stdin: stdin === undefined ? "null" : "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const timer = setTimeout(() => killChild(child), timeoutMs);
  const fed = stdin === undefined ? undefined : new Blob([stdin]).stream().pipeTo(child.stdin).catch(() => {});
  const [{ code, stdout, stderr }] = await Promise.all([child.output(), fed]).finally(() => clearTimeout(timer));
  return { code, stdout: new TextDecoder().decode(stdout), stderr: new TextDecoder().decode(stderr) };
}

/** Runs a command that must succeed, and returns what it printed, trimmed. */
export async function run(command: string[], options: RunOptions = {}) {
  const { code, stdout, stderr } = await attempt(command, options);
  assert.equal(code, 0, `${command.join(" ")} exited with ${code}:\n${stderr}${stdout}`);
  return stdout.trim();
}

/** Docker through the gateway. */
export const docker = (...args: string[]) => run(["docker", ...args], { env: { DOCKER_HOST: GATEWAY } });

/** Docker with no gateway between. */
export const directDocker = (...args: string[]) => run(["docker", ...args], { env: { DOCKER_HOST: ENGINE } });

export const devproxy = (...args: string[]) => run(["devproxy", ...args]);

export const status = async () => JSON.parse(await devproxy("status", "--json"));

export const warningCodes = async () => (await status()).warnings.map(({ code }) => code);

/** See images/load.sh. */
export const loadImages = (...names: string[]) => run(["test-image", ...names]);

export function service(action: "start" | "stop" | "restart", name: "docker" | "resolved") {
  return run(["test-service", action, name]);
}
