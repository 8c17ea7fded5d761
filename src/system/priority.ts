// Lets the daemon go first while it starts. Every project is cut off until then, and on a busy machine a start at
// normal priority waits three times as long as it runs.
import { libc } from "./libc.ts";
import { runningChildren } from "./run.ts";

const PRIO_PROCESS = 0;
/** The portable launcher has this number too, and the unit's LimitNICE allows it. */
const STARTING_NICE = -15;
const RAISED_BY_LAUNCHER = "_DEVPROXY_PRIORITY_RAISED";

let raised = false;

/** Does nothing without the right to, or where someone has chosen another priority. */
export function raisePriority(): void {
  raised = Deno.env.has(RAISED_BY_LAUNCHER) || libc().getpriority(PRIO_PROCESS, 0) === 0;
  Deno.env.delete(RAISED_BY_LAUNCHER);
  if (raised) setNice(threads(), STARTING_NICE);
}

/** Also for the threads and programs that were started meanwhile, and so inherited it. */
export function restorePriority(): void {
  if (raised) setNice([...threads(), ...runningChildren], 0);
  raised = false;
}

function threads(): number[] {
  return [...Deno.readDirSync("/proc/self/task")].map(({ name }) => Number(name));
}

/** On Linux, each thread has a priority of its own. */
function setNice(ids: number[], nice: number): void {
  for (const id of ids) libc().setpriority(PRIO_PROCESS, id, nice);
}
