// How projects get back the ports and container names of their files, when plain Docker can give each to only one.
import type { AskedBinding, Container, Port } from "../containers.ts";
import type { Leases } from "../leases.ts";
import { byName, portName } from "../order.ts";
import { collide } from "../projects/address.ts";
import { suffixedName } from "../projects/admission.ts";
import { isLive } from "./conflicts.ts";
import { isSameHostPort } from "./copies.ts";
import { byPrecedence, type Contestant, type Worktree } from "./precedence.ts";

export interface HandbackFacts {
  leases: Leases;
  /** By Compose's working directory. */
  worktrees: Map<string, Worktree>;
  goneFolders: string[];
  /** By project: the profiles without which Compose would not know services that have containers. */
  profiles?: Map<string, string[]>;
  /** The sockets that listen on this machine. */
  listeners: (Port & { address: string })[];
}

export interface Handback {
  project: string;
  containers: Container[];
  /** The containers to create anew. */
  recreated: Container[];
  /** The projects that must be stopped, and give up container names, for this one to run. */
  displaces: Handback[];
  /** Why the project stops, or stays stopped, as in `one gets port 5432`. */
  yields?: string;
  /** Why its containers cannot be created anew, if any need to be. */
  obstacle?: string;
}

type Project = Contestant & { containers: Container[] };

/** One for each Compose project. Those that keep their ports and names come first. */
export function planHandback(containers: Container[], facts: HandbackFacts): Handback[] {
  const kept: Handback[] = [];
  const displaced: Handback[] = [];
  const projects = projectsOf(containers, facts);
  const outsiders = containers.filter((container) => !projects.some((it) => it.containers.includes(container)));
  for (const { name, containers: own, folderGone } of byPrecedence(projects, facts.leases)) {
    const handback: Handback = { project: name, containers: own, recreated: [], displaces: [] };
    const rivals = kept.filter((other) => contested(own, other.containers));
    // Nothing is gained by stopping a project for one that stays as it is.
    const winners = rivals.filter(({ obstacle }) => !obstacle);
    if (winners.length > 0) {
      handback.yields = `${winners[0].project} gets ${contested(own, winners[0].containers)}`;
      for (const winner of winners) winner.displaces.push(handback);
      const name = sharedName(own, containers.filter((other) => !own.includes(other)));
      handback.obstacle = name && `only one container can be named ${name}`;
    } else {
      handback.obstacle = rivals.length > 0
        ? `${rivals[0].project} asks for ${contested(own, rivals[0].containers)} too`
        : heldByOutsider(own, outsiders) ?? heldByProgram(own, { containers, listeners: facts.listeners });
    }
    if (folderGone) handback.obstacle = "its folder is gone";
    if (!own.some(isAltered)) handback.obstacle = undefined;
    if (!handback.obstacle) handback.recreated = toRecreate(own);
    (winners.length > 0 ? displaced : kept).push(handback);
  }
  return [...kept, ...displaced];
}

/** Whether the gateway moved a port or changed the name. One of `compose run` is left out: it cannot be recreated. */
export function isAltered(container: Container): boolean {
  return !container.member?.oneOff && (container.asked.some(({ moved }) => moved) || isRenamed(container));
}

export function isRenamed({ name, askedName, member }: Container): boolean {
  return askedName !== undefined && member !== undefined && name.startsWith(suffixedName(askedName, member.project));
}

function projectsOf(containers: Container[], { worktrees, goneFolders }: HandbackFacts): Project[] {
  const byProject = Map.groupBy(
    containers.toSorted(byName),
    ({ member, labels }) => member && labels["com.docker.compose.project"],
  );
  return [...byProject].flatMap(([name, containers]) => {
    const folders = containers.flatMap(({ member }) => member?.folder ?? []);
    return name === undefined ? [] : {
      name,
      containers,
      running: containers.some(isLive),
      settled: containers.every((container) => !container.asked.some(({ moved }) => moved)) &&
        fixedPorts(containers).length > 0,
      folderGone: containers.filter(isAltered).some(({ member }) => goneFolders.includes(member?.folder ?? "")),
      created: Math.min(...containers.map(({ created }) => created)),
      worktree: worktrees.get(folders[0]),
    };
  });
}

function toRecreate(project: Container[]): Container[] {
  const altered = project.filter(isAltered);
  // One that uses another's network would be left on that of a container that no longer exists.
  const isSidecar = ({ network, member }: Container): boolean =>
    network.mode === "shared" && !member?.oneOff &&
    altered.some(({ id, name }) => network.owner === id || network.owner === name);
  return project.filter((container) => isAltered(container) || isSidecar(container));
}

/** What both ask for. A stopped container keeps its name, but holds no port. */
function contested(ours: Container[], theirs: Container[]): string | undefined {
  const port = fixedPorts(ours).find((one) => fixedPorts(theirs).some((other) => isSameHostPort(one, other)));
  const name = sharedName(ours, theirs);
  return port ? `port ${portName({ ...port, port: port.hostPort! })}` : name && `the name ${name}`;
}

function fixedPorts(containers: Container[]): AskedBinding[] {
  return containers.filter(isLive).flatMap(({ asked }) => asked).filter(({ hostPort }) => hostPort !== undefined);
}

function sharedName(ours: Container[], theirs: Container[]): string | undefined {
  const wanted = ({ askedName, name }: Container): string => askedName ?? name;
  return ours.map(wanted).find((name) => theirs.some((other) => wanted(other) === name));
}

function heldByOutsider(project: Container[], outsiders: Container[]): string | undefined {
  const holder = outsiders.find((outsider) => contested(project, [outsider]));
  return holder && `the container ${holder.name} has ${contested(project, [holder])}`;
}

function heldByProgram(
  project: Container[],
  { containers, listeners }: { containers: Container[]; listeners: HandbackFacts["listeners"] },
): string | undefined {
  const held = listeners.find(({ address, port, protocol }) => {
    const isOnPort = (binding: { hostPort?: number; protocol: string }): boolean =>
      binding.hostPort === port && binding.protocol === protocol;
    const isDockers = containers.filter(isLive).flatMap(({ bound }) => bound)
      .some((binding) => isOnPort(binding) && collide(address, binding.hostAddress));
    return !isDockers && fixedPorts(project).some((it) => it.moved && isOnPort(it) && collide(address, it.hostAddress));
  });
  return held && `another program listens on port ${portName(held)}`;
}
