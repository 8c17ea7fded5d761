// What `docker compose up` is told as it creates a container: only what is surprising, or needs a decision.
import type { Binding, Membership, Port } from "../containers.ts";
import type { Leases } from "../leases.ts";
import { folderFinder } from "../localhost/folders.ts";
import type { Plan, PlanInput } from "../model.ts";
import { portKey, portName } from "../order.ts";
import { isMember, type Member } from "../ports/candidates.ts";
import { addressOf, isWildcard, LOCALHOST } from "../projects/address.ts";
import type { Status } from "../status.ts";
import { warning } from "../warnings/catalogue.ts";
import type { Advice } from "../warnings/entry.ts";
import { allowsOverlap } from "./conflicts.ts";
import { areCopies } from "./copies.ts";
import { isolateCommand, type Origin, originOf } from "./isolate_command.ts";
import { hasLeft } from "./tidying.ts";

export interface Notice {
  /** A project is told of each topic once. */
  topic: string;
  /** Unless this has changed since. */
  about?: string;
  text: string;
}

type Known = Pick<PlanInput, "containers" | "leases" | "host">;
type Ports = Pick<Status, "localhost" | "projects" | "use"> & {
  /** The ports of localhost on which something other than devproxy listens. */
  held?: Port[];
};

/** For a container that has just been created. */
export function noticesFor(container: Member, known: Known, ports: Ports): Notice[] {
  const portNotice = heldPortNotice(container, known, ports) ?? pickedPortNotice(container, known) ??
    localhostNotice(container, ports);
  return [...imageNotices(container.member.project, known), ...portNotice ? [portNotice] : []];
}

/** A desktop browser is in no folder, so a host that two projects declare shows it one of them. */
export function hostNotices({ member }: Member, { http, localhost }: Pick<Plan, "http" | "localhost">): Notice[] {
  const { project, service, oneOff } = member;
  // Where a project publishes the router's port, its own proxy has the hosts.
  if (oneOff || localhost.some(({ port, live }) => live && http.listeners.some((it) => it.port === port))) return [];
  return http.declaredHosts.filter((it) => it.project === project && it.service === service).flatMap(({ host }) => {
    const served = http.routes.filter((route) => route.host.value === host && !route.standby).map((route) =>
      route.project
    );
    const owner = served.find((name) => name !== undefined);
    if (owner === undefined || served.includes(project)) return [];
    return { topic: "host", text: lineOf(warning("host-is-another", { host, project, owner })) };
  });
}

/** The folder that a project's name was last used from, if that is another. It is asked before the container exists. */
export function formerFolder(
  { project, folder }: Pick<Membership, "project" | "folder">,
  { containers, leases, host }: Known,
): string | undefined {
  const lease = leases.projects.find(({ name }) => name === project);
  if (!lease || folder === undefined) return undefined;
  const locations = [...host.located ?? [], ...lease.locations ?? []];
  const withoutLinks = (path: string): string => locations.find((it) => it.workingDir === path)?.directory ?? path;
  const members = containers.filter(isMember).filter(({ member }) => member.project === project);
  // The locations outlast `down`, as do the volumes that the new folder is about to take over.
  return (lease.locations ?? []).map(({ workingDir }) => workingDir).find((other) =>
    withoutLinks(other) !== withoutLinks(folder) && !hasLeft(other, lease, { members, leases: leases.projects, host })
  );
}

export function takeoverNotice(project: string, { former, origin }: { former: string; origin: Origin }): Notice {
  return {
    topic: "folder",
    about: origin.folder,
    text: lineOf(
      warning("project-taken-over", { project, former, folder: origin.folder, isolate: isolateCommand(origin) }),
    ),
  };
}

/** A project that is up under one name from two folders remembers both, for as long as it has containers. */
export function withSecondFolder(leases: Leases, project: string, directory: string): Leases {
  const projects = leases.projects.map((lease) =>
    lease.name === project && lease.folders.length > 0
      ? { ...lease, folders: [...new Set([...lease.folders, directory])] }
      : lease
  );
  return { ...leases, projects };
}

/** Looks at the whole project, since the container that shows it to be a copy may be created after the built one. */
function imageNotices(project: string, { containers, leases }: Known): Notice[] {
  const projects = Map.groupBy(containers.filter(isMember), ({ member }) => member.project);
  const own = projects.get(project) ?? [];
  const isCopy = (other: string): boolean => other !== project && areCopies(own, projects.get(other) ?? []);

  return own.flatMap((container) => {
    const { image, builtBy, member } = container;
    if (!builtBy || allowsOverlap(container)) return [];
    const notice = (user: string): Notice[] => {
      const isolate = isolateCommand(originOf(container));
      const facts = { image, builder: builtBy.project, user, rebuilt: user !== project, isolate };
      return [{ topic: `image ${image}`, text: lineOf(warning("image-shared", facts)) }];
    };
    if (builtBy.project === project) {
      const user = [...projects].find(([other, members]) => members.some((it) => it.image === image) && isCopy(other));
      return user ? notice(user[0]) : [];
    }
    // A builder that is down has no ports to compare, but its service's name is on the image.
    const wasCopy = !projects.has(builtBy.project) && builtBy.service === member.service &&
      leases.projects.some(({ name }) => name === builtBy.project);
    return isCopy(builtBy.project) || wasCopy ? notice(project) : [];
  });
}

/** In a folder that two running projects share, the second gets another number for a port that both ask for. */
function pickedPortNotice({ member, asked, bound }: Member, { containers, leases, host }: Known): Notice | undefined {
  if (member.throwaway) return undefined;
  const folderOf = folderFinder(host.located ?? [], leases.projects);
  const neighbours = containers.filter(isMember).filter((other) =>
    other.running && other.member.project !== member.project && folderOf(other.member) === folderOf(member)
  );
  for (const { hostPort, ...port } of asked) {
    if (hostPort === undefined || bound.some((it) => it.hostPort === hostPort)) continue;
    const picked = bound.find((it) => portKey(it) === portKey(port))?.hostPort;
    const keeper = neighbours.find((other) => other.asked.some((it) => it.hostPort === hostPort))?.member.project;
    if (picked === undefined || keeper === undefined) continue;
    const facts = { project: member.project, service: member.service, keeper, asked: hostPort, picked };
    return { topic: "picked port", text: lineOf(warning("port-picked", facts)) };
  }
}

/** A port whose owner is not running there passes to this project when it starts, which is no surprise. */
function localhostNotice(
  { member: { project, oneOff }, asked, bound }: Member,
  { localhost, projects, use }: Ports,
): Notice | undefined {
  if (oneOff || use === project) return undefined;
  const named = (name: string | null): Status["projects"][number] | undefined =>
    projects.find((it) => it.name === name);
  const wanted = asked.filter(({ moved, hostPort }) => moved && bound.some((it) => it.hostPort === hostPort))
    .flatMap(({ hostPort, protocol }) => hostPort === undefined ? [] : portKey({ port: hostPort, protocol }));
  const lost = localhost.find((port) =>
    wanted.includes(portKey(port)) && port.owner !== project &&
    (port.owner === use && use !== null ||
      named(port.owner)?.ports.some((served) => portKey(served) === portKey(port) && served.target !== null))
  );
  const hostname = named(project)?.hostnames[0];
  if (!lost || !hostname) return undefined;
  const facts = { project, port: portName(lost), owner: lost.owner, at: `${hostname}:${lost.port}` };
  return { topic: "localhost", text: lineOf(warning("localhost-is-another", facts)) };
}

/** Plain Docker would have refused to start it. Here it starts, and `.env` would lead to the other server unawares. */
function heldPortNotice({ member, asked }: Member, { containers, leases }: Known, ports: Ports): Notice | undefined {
  const { project } = member;
  // A container of this project that is being replaced still has its ports.
  const own = containers.filter((it) => it.running && it.member?.project === project).flatMap(({ bound }) => bound)
    .filter(({ hostAddress }) => isWildcard(hostAddress) || hostAddress === LOCALHOST);
  const held = ports.held?.find(({ port, protocol }) => {
    const isOn = (binding: Binding): boolean => binding.hostPort === port && binding.protocol === protocol;
    return asked.some((binding) => binding.moved && isOn(binding)) && !own.some(isOn);
  });
  const slot = leases.projects.find(({ name }) => name === project)?.slot;
  if (!held || slot === undefined || member.throwaway) return undefined;
  // curl and browsers would take a .localhost name to the other server too.
  const host = ports.projects.find(({ name }) => name === project)?.hostnames.find((it) => !it.endsWith(".localhost"));
  const facts = { project, port: portName(held), at: `${host ?? addressOf(slot)}:${held.port}` };
  return { topic: `held ${portKey(held)}`, text: lineOf(warning("localhost-is-held", facts)) };
}

function lineOf({ message, fix }: Advice): string {
  return `${message} ${fix}`;
}
