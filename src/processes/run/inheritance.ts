// What a command would have inherited had it been run directly. The launcher's shell drops variables whose names it
// cannot hold, and Deno ignores SIGPIPE and raises the limit on open files, so the launcher saves all that first.

export interface Inheritance {
  /** `NAME=value` entries, as bytes, since they need not be UTF-8. */
  environment: Uint8Array[];
  /** Bit 0 stands for signal 1. */
  ignoredSignals: bigint;
  blockedSignals: bigint;
  /** The soft limit, where the runtime has changed it. */
  openFiles?: bigint;
}

const SIGPIPE_BIT = 1n << 12n;

export function readInheritance(): Inheritance {
  const parts: string[] = [];
  for (let part; (part = Deno.env.get(`_DEVPROXY_ENVIRON_${parts.length + 1}`));) parts.push(part);
  const saved = Deno.env.get("_DEVPROXY_PROCESS");
  // A compiled executable has no launcher. Its runtime leaves the environment and the limit as they were.
  const description = saved ?? readText("/proc/self/status");
  const mask = (name: string): bigint =>
    BigInt(`0x${new RegExp(`^${name}:\\s*(\\w+)`, "m").exec(description)?.[1] ?? 0}`);
  const openFiles = /^Max open files +(\d+)/m.exec(description)?.[1];
  return {
    environment: splitAtNul(saved ? Uint8Array.fromBase64(parts.join("")) : Deno.readFileSync("/proc/self/environ")),
    ignoredSignals: saved ? mask("SigIgn") : mask("SigIgn") & ~SIGPIPE_BIT,
    blockedSignals: mask("SigBlk"),
    openFiles: openFiles === undefined ? undefined : BigInt(openFiles),
  };
}

export function withVariables(environment: Uint8Array[], variables: Record<string, string>): Uint8Array[] {
  const nameOf = (entry: Uint8Array): string => new TextDecoder().decode(entry).split("=", 1)[0];
  return [
    ...environment.filter((entry) => !Object.hasOwn(variables, nameOf(entry))),
    ...Object.entries(variables).map(([name, value]) => new TextEncoder().encode(`${name}=${value}`)),
  ];
}

function splitAtNul(bytes: Uint8Array): Uint8Array[] {
  const entries: Uint8Array[] = [];
  for (let start = 0, end; (end = bytes.indexOf(0, start)) >= 0; start = end + 1) entries.push(bytes.slice(start, end));
  return entries;
}

function readText(path: string): string {
  try {
    return Deno.readTextFileSync(path);
  } catch {
    return "";
  }
}
