// Asks Compose itself what a project is, so that `include`, `extends`, profiles and `.env` mean what they mean to `up`.
import { Problem } from "../system/errors.ts";
import { attempt, type RunResult } from "../system/run.ts";
import { shellCommandIn } from "../system/shell.ts";
import type { ComposeModel } from "./compose_model.ts";

/** `include` may fetch a repository. */
const TIMEOUT_MS = 60_000;
const PROBE = "devproxy-probe";
/** Profiles that are never used together may contradict each other, as with one `container_name` in both. */
const MODEL_FLAGS = ["--no-consistency", "--format", "json"];

/** How Compose is called. */
export interface Invocation {
  folder: string;
  /** Those before the subcommand. */
  flags: string[];
  env?: Record<string, string>;
}

/** Compose's own settings, from the shell or else from `.env`. Each is empty if it is not set. */
export interface ComposeVariables {
  files: string;
  separator: string;
  name: string;
}

export async function loadModel(invocation: Invocation, stdin?: string): Promise<ComposeModel> {
  const json = await config(invocation, MODEL_FLAGS, stdin);
  // The output is a compose file again, in which a dollar sign is doubled.
  return JSON.parse(json, (_, value) => typeof value === "string" ? value.replaceAll("$$", "$") : value);
}

export function withFlags(invocation: Invocation, ...flags: string[]): Invocation {
  return { ...invocation, flags: [...invocation.flags, ...flags] };
}

/** The flags that turn on every profile that loads, and the profiles that do not, as for want of an `env_file`. */
export async function findProfiles(invocation: Invocation): Promise<{ flags: string[]; broken: string[] }> {
  const flagsFor = (profiles: string[]): string[] => profiles.map((profile) => `--profile=${profile}`);
  const loads = (profiles: string[]): Promise<boolean> =>
    askConfig(withFlags(invocation, ...flagsFor(profiles)), MODEL_FLAGS).then(({ ok }) => ok);
  const all = (await config(invocation, ["--profiles"])).split("\n").filter(Boolean);
  // Halving finds a broken profile among a hundred in 15 calls.
  const brokenAmong = async (profiles: string[]): Promise<string[]> => {
    if (profiles.length === 0 || await loads(profiles)) return [];
    if (profiles.length === 1) return profiles;
    const half = profiles.length >> 1;
    return [...await brokenAmong(profiles.slice(0, half)), ...await brokenAmong(profiles.slice(half))];
  };
  const broken = await brokenAmong(all);
  return { flags: flagsFor(all.filter((profile) => !broken.includes(profile))), broken };
}

/** Has Compose fill in a file of three variables, which leaves the many forms of `.env` to its own parser. */
export async function readVariables(invocation: Invocation): Promise<ComposeVariables> {
  const environment = { files: "${COMPOSE_FILE:-}", separator: "${COMPOSE_PATH_SEPARATOR:-}" };
  const file = JSON.stringify({ name: PROBE, services: { probe: { image: PROBE, environment } } });
  const { name, services } = await loadModel(withFlags(invocation, "-f", "-"), file);
  const { files, separator } = services!.probe.environment!;
  return { files: files ?? "", separator: separator ?? "", name: name === PROBE ? "" : name };
}

function askConfig({ folder, flags, env }: Invocation, args: string[], stdin?: string): Promise<RunResult> {
  return attempt("docker", ["compose", ...flags, "config", ...args], {
    cwd: folder,
    env,
    stdin,
    timeoutMs: TIMEOUT_MS,
  });
}

async function config(invocation: Invocation, args: string[], stdin?: string): Promise<string> {
  const { folder } = invocation;
  const { ok, stdout, stderr } = await askConfig(invocation, args, stdin);
  if (ok) return stdout;
  if (!(await attempt("docker", ["compose", "version"])).ok) {
    throw new Problem('Cannot run "docker compose".', "install Docker's Compose plugin, version 2.24.4 or later.");
  }
  const cause = stderr.split("\n").filter((line) => !line.includes("level=warning")).join("\n");
  throw new Problem(
    `Compose cannot read the project in ${folder}: ${cause}`,
    `mend that, until this passes: ${shellCommandIn(folder, ["docker", "compose", "config", "--quiet"])}`,
  );
}
