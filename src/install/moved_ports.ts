// What to tell the user when the daemon goes: ports and names that the gateway changed stay so until their container is
// recreated, and plain Docker then runs only one of the projects that ask for each.
import { resolve } from "node:path";
import { listContainers } from "../docker/watcher.ts";
import type { Container } from "../plan/containers.ts";
import { isLive } from "../plan/copies/conflicts.ts";
import { type Handback, type HandbackFacts, isAltered, isRenamed, planHandback } from "../plan/copies/handback.ts";
import { handbackCommand } from "../plan/copies/handback_command.ts";
import type { Worktree } from "../plan/copies/precedence.ts";
import { noLeases } from "../plan/leases.ts";
import { byName, portName } from "../plan/order.ts";
import { isGone, locate } from "../processes/folders.ts";
import { readLeases } from "../state/leases.ts";
import { findEngine } from "../system/engine_socket.ts";
import { reason } from "../system/errors.ts";
import { hostListeners } from "../system/listeners.ts";
import { profilesInUse } from "./profiles.ts";
import { needsSudoForDocker, withSudo } from "./user_shell.ts";

const NO_FACTS: HandbackFacts = { leases: noLeases(), worktrees: new Map(), goneFolders: [], listeners: [] };

/** Asks the engine, and returns the lines to print. */
export async function movedPortsAdvice(dockerHost?: string): Promise<string[]> {
  try {
    const containers = await listContainers(dockerHost);
    const lines = describeMovedPorts(containers, await gatherFacts(containers));
    return await needsSudoForDocker(findEngine(dockerHost).socketPath) ? lines.map(withSudo) : lines;
  } catch (error) {
    return [`Cannot ask Docker which containers still have moved ports: ${reason(error)}`];
  }
}

/** Empty if the gateway has changed no container. The commands come last, so that they can be pasted together. */
export function describeMovedPorts(containers: Container[], facts: HandbackFacts = NO_FACTS): string[] {
  const altered = containers.filter(isAltered).toSorted(byName);
  if (altered.length === 0) return [];
  const handbacks = planHandback(containers, facts);
  const commands = handbacks.flatMap((handback) =>
    handbackCommand(handback, containers, facts.profiles?.get(handback.project)) ?? []
  );
  return [
    "These containers still have the ports or names that devproxy gave them, not those in their files:",
    ...altered.map((container) => `  ${container.name}: ${changesTo(container)}`),
    ...handbacks.flatMap(explain),
    ...commands.length > 0
      ? [
        "Recreate them to get what their files ask for. Volumes are kept.",
        "Set any variables that you start a project with.",
      ]
      : [],
    ...commands.map((command) => `  ${command}`),
  ];
}

function explain({ project, containers, yields, obstacle }: Handback): string[] {
  const sentences = [
    ...yields && containers.some(isLive) ? [`The commands below stop ${project}, since ${yields}.`] : [],
    ...obstacle ? [`${project} is not recreated, since ${obstacle}.`] : [],
  ];
  return sentences.length > 0 ? [sentences.join(" ")] : [];
}

function changesTo(container: Container): string {
  const ports = container.asked.filter(({ moved }) => moved)
    .map(({ hostPort, port, protocol }) => portName({ port: hostPort ?? port, protocol }));
  return [...new Set(ports), ...isRenamed(container) ? [`the name ${container.askedName}`] : []].join(", ");
}

/** The advice does without a fact that cannot be read. */
async function gatherFacts(containers: Container[]): Promise<HandbackFacts> {
  const facts: HandbackFacts = {
    leases: await readLeases().catch(noLeases),
    worktrees: new Map(),
    goneFolders: [],
    profiles: await profilesInUse(containers),
    listeners: await hostListeners().catch(() => []),
  };
  for (const folder of new Set(containers.flatMap(({ member }) => member?.folder ?? []))) {
    if (await isGone(folder)) facts.goneFolders.push(folder);
    const worktree = await worktreeAround(folder).catch(() => undefined);
    if (worktree) facts.worktrees.set(folder, worktree);
  }
  return facts;
}

/** Reads git's files, since running git as root in someone's repository would run what its settings name. */
async function worktreeAround(directory: string): Promise<Worktree | undefined> {
  const root = (await locate(directory))?.folder;
  if (root === undefined) return undefined;
  const mark = `${root}/.git`;
  const link = (await Deno.lstat(mark)).isFile ? /^gitdir: (.+)/.exec(await Deno.readTextFile(mark))?.[1] : undefined;
  const gitDirectory = await Deno.realPath(link ? resolve(root, link) : mark);
  const repository = link ? gitDirectory.replace(/\/worktrees\/[^/]+$/, "") : gitDirectory;
  return { repository, isMain: repository === gitDirectory };
}
