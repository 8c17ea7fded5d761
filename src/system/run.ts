// Running other programs, with a time limit and never through a shell.
import { Problem } from "./errors.ts";

export interface RunOptions {
  stdin?: string;
  cwd?: string;
  env?: Record<string, string>;
  timeoutMs?: number;
}

export interface RunResult {
  ok: boolean;
  stdout: string;
  stderr: string;
  timedOut: boolean;
}

const PACKAGES: Record<string, string> = { ip: "iproute2", ss: "iproute2", nft: "nftables" };

/** The process ids of what `spawn` has started, until each ends. */
export const runningChildren = new Set<number>();

export class MissingProgram extends Problem {
  constructor(program: string) {
    super(
      `Cannot run "${program}": it is not on PATH.`,
      program in PACKAGES ? `sudo apt install ${PACKAGES[program]}` : `install the package that provides ${program}.`,
    );
  }
}

/** Starts a program, never through a shell, with messages in English so that they can be recognised. */
export function spawn(program: string, options: Deno.CommandOptions): Deno.ChildProcess {
  try {
    const env = { LC_ALL: "C", ...options.env };
    const child = new Deno.Command(program, { stdout: "piped", stderr: "piped", ...options, env }).spawn();
    runningChildren.add(child.pid);
    child.status.finally(() => runningChildren.delete(child.pid));
    return child;
  } catch (error) {
    throw error instanceof Deno.errors.NotFound ? new MissingProgram(program) : error;
  }
}

/** Kills a child, and returns false if it had ended already. Deno's own `kill` throws then. */
export function killChild(child: Deno.ChildProcess): boolean {
  try {
    child.kill("SIGKILL");
    return true;
  } catch (error) {
    if (error instanceof TypeError || error instanceof Deno.errors.NotFound) return false;
    throw error;
  }
}

/** Runs a program to its end, and leaves it to the caller to judge a failure. */
export async function attempt(program: string, args: string[], options: RunOptions = {}): Promise<RunResult> {
  const { stdin, cwd, env, timeoutMs = 10_000 } = options;
  const child = spawn(program, { args, cwd, env, stdin: stdin === undefined ? "null" : "piped" });
  let timedOut = false;
  const timer = setTimeout(() => timedOut = killChild(child), timeoutMs);
  // A program that exits before reading its input tells why through its exit code.
  const fed = stdin === undefined ? undefined : new Blob([stdin]).stream().pipeTo(child.stdin).catch(() => {});
  const [output] = await Promise.all([child.output(), fed]).finally(() => clearTimeout(timer));
  const decoder = new TextDecoder();
  const stderr = timedOut ? `no answer within ${timeoutMs / 1000} s` : decoder.decode(output.stderr).trim();
  return { ok: output.success, stdout: decoder.decode(output.stdout), stderr, timedOut };
}

/** Runs a program and returns what it printed, or throws with its complaint. */
export async function run(program: string, args: string[], options: RunOptions = {}): Promise<string> {
  const result = await attempt(program, args, options);
  if (!result.ok) throw new Error(`"${[program, ...args].join(" ")}" failed: ${result.stderr}`);
  return result.stdout;
}
