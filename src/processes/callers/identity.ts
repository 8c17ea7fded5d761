// Describes a calling process, and knows the programs whose working directory says nothing about who is asking.
import type { Caller } from "../../plan/localhost/clues.ts";
import { commandsProject } from "../run/cgroups.ts";
import { readText, workingDirectoryOf } from "./proc.ts";

/** By the name in /proc, which is cut to 15 characters. Firefox can connect from a process named for that job. */
const BROWSER =
  /^(chrom(e|ium.*)|google-chrome.*|msedge|brave.*|opera|vivaldi.*|firefox.*|librewolf|zen(-bin)?|Socket Process|epiphany|WebKitNetworkPr)$/;
const AUTOMATION =
  /(^|[\0 ])--?(headless|enable-automation|remote-debugging-pipe|test-type|marionette|juggler-pipe|automation|inspector-pipe)\b/;
/** They make the connections of all a rootless engine's containers. */
const NETWORK_HELPER = /^(slirp4netns|pasta(\.\w+)?|vpnkit|gvproxy)$/;

/** How long what is known of a process is trusted: far less than it takes for its id to come round again. */
const TRUSTED_MS = 2_000;

export interface Ancestor {
  pid: number;
  name: string;
  commandLine: string;
}

interface Identity {
  name: string;
  containerId?: string;
  runsIn?: string;
  /** The process whose working directory counts, if any does. */
  locatedBy?: number;
}

let known = new Map<number, Identity>();
let knownSince = 0;

export function describeProcess(pid: number): Caller {
  if (performance.now() - knownSince > TRUSTED_MS) [known, knownSince] = [new Map(), performance.now()];
  const identity = known.get(pid) ?? identify(pid);
  if (!identity) return { kind: "lost" };
  known.set(pid, identity);
  const { name, containerId, runsIn, locatedBy } = identity;
  if (NETWORK_HELPER.test(name)) {
    return { kind: "hidden", why: `${name} calls for all of a rootless engine's containers` };
  }
  const directory = locatedBy === undefined ? undefined : workingDirectoryOf(locatedBy);
  if (locatedBy !== undefined && directory === undefined) return { kind: "lost" };
  return { kind: "process", pid, name, directory, containerId, runsIn };
}

function identify(pid: number): Identity | undefined {
  const [self, cgroup] = [readStat(pid), readText(`/proc/${pid}/cgroup`)];
  if (!self || cgroup === undefined) return undefined;
  const containerId = /(?:docker|libpod)[-/]([0-9a-f]{64})/.exec(cgroup)?.[1];
  // The daemon calls for the router's clients, and its own directory is wherever it was started.
  if (pid === Deno.pid) return { name: self.name };
  const locatedBy = BROWSER.test(self.name) ? testsBrowser(browserOf(pid)) : pid;
  // A desktop browser may have inherited a command's cgroup just as it did its directory.
  const runsIn = locatedBy === undefined ? undefined : commandsProject(cgroup);
  return { name: self.name, containerId, runsIn, locatedBy };
}

/** The browser's main process, if a test started it. Any other has merely inherited its directory, as from `vite --open`. */
export function testsBrowser(family: Ancestor[]): number | undefined {
  return family.findLast(({ commandLine }) => AUTOMATION.test(commandLine))?.pid;
}

/** A process, and its parents for as long as they are the browser's. */
function browserOf(pid: number): Ancestor[] {
  const stat = readStat(pid);
  if (!stat || !BROWSER.test(stat.name)) return [];
  return [{ pid, name: stat.name, commandLine: readText(`/proc/${pid}/cmdline`) ?? "" }, ...browserOf(stat.parent)];
}

function readStat(pid: number): { name: string; parent: number } | undefined {
  const [, name, parent] = /^\d+ \((.*)\) \S (\d+) /s.exec(readText(`/proc/${pid}/stat`) ?? "") ?? [];
  return name === undefined ? undefined : { name, parent: Number(parent) };
}
