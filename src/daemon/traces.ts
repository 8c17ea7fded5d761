// Looks at the host for anything of devproxy's. Nothing is called clean without this look.
import { connect } from "../docker/client.ts";
import { SharedNetwork } from "../docker/shared_network.ts";
import { SHARED_NETWORK } from "../plan/projects/shared_network.ts";
import type { Cgroup } from "../processes/run/cgroups.ts";
import type { EngineAddress } from "../system/engine_socket.ts";
import { ifMissing, Problem } from "../system/errors.ts";
import { paths } from "../system/paths.ts";
import { TIMED_OUT, within } from "../system/time.ts";
import type { Host } from "./host.ts";

export const ENGINE_PATIENCE_MS = 10_000;

export interface Findings {
  /** What cleaning should have removed. */
  traces: string[];
  /** The commands of `devproxy run` that still run. Each keeps its cgroup on purpose. */
  commands: Cgroup[];
  /** The engine did not say whether it has the shared network. */
  engineAway: boolean;
}

/** Changes nothing, and needs no root. Without `engine`, which did not answer before, the engine is not asked. */
export async function lookForTraces(host: Host, engine?: EngineAddress): Promise<Findings> {
  const [ofParts, commands, sockets, network] = await Promise.all([
    host.traces(),
    host.commands.stillRunning(),
    socketsLeft(),
    engine && hasSharedNetwork(engine),
  ]);
  const traces = [...ofParts, ...sockets, ...network ? [`the Docker network ${SHARED_NETWORK}`] : []];
  return { traces, commands, engineAway: network === undefined };
}

export function isClean({ traces, commands }: Findings): boolean {
  return traces.length + commands.length === 0;
}

/** Passes the findings on, unless they have traces. */
export function refuseTraces(findings: Findings): Findings {
  if (findings.traces.length === 0) return findings;
  throw new Problem(describeTraces(findings), "sudo devproxy cleanup");
}

export function describeTraces({ traces }: Findings): string {
  return `Left on the host: ${traces.join("; ")}.`;
}

/** What cleaning left on purpose, and what it could not look at. */
export function reservations({ commands, engineAway }: Findings): string[] {
  const running = commands.map(({ project, pid }) => `pid ${pid} in ${project}`).join(", ");
  return [
    ...engineAway ? ["Docker could not be asked, so its networks were not looked at."] : [],
    ...commands.length === 0 ? [] : [
      `Commands of devproxy run still have their cgroups, which keep them from other projects: ${running}. ` +
      "Once they have ended: sudo devproxy cleanup",
    ],
  ];
}

/** The gateway's path may stay as a link to the engine, which is not a socket. */
async function socketsLeft(): Promise<string[]> {
  for (const path of [paths.gatewaySocket, paths.controlSocket, paths.runSocket]) {
    if ((await Deno.lstat(path).catch(ifMissing))?.isSocket) return [`sockets in ${paths.runtime}`];
  }
  return [];
}

async function hasSharedNetwork(engine: EngineAddress): Promise<boolean | undefined> {
  const asking = connect(engine, { mayWake: false }).then(SharedNetwork.exists).catch(() => undefined);
  const answer = await within(ENGINE_PATIENCE_MS, asking);
  return answer === TIMED_OUT ? undefined : answer;
}
