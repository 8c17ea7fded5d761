// Two projects are copies when plain Docker could not run both: they ask for the same host port or container name.
import type { Binding, Container } from "../containers.ts";
import type { Member } from "../ports/candidates.ts";

export type Wishes = Pick<Container, "name" | "askedName" | "asked">;

const ANY_ADDRESS = ["0.0.0.0", "::"];

/** Takes all the containers of each, since a stopped one asks for its ports and its name again when it starts. */
export function areCopies(ours: Wishes[], theirs: Wishes[]): boolean {
  return ours.some((one) => theirs.some((other) => clash(one, other)));
}

/** Whether plain Docker would refuse the second of these containers. */
export function clash(one: Wishes, other: Wishes): boolean {
  return (one.askedName ?? one.name) === (other.askedName ?? other.name) ||
    one.asked.some((binding) => other.asked.some((rival) => isSameHostPort(binding, rival)));
}

/**
 * `compose run` leaves out a service's ports and name, and `up init` leaves out the database, so in a project that has
 * not been up nothing shows that it is a copy. It is taken for one if the other project runs the same service from the
 * same image, and has a fixed port or name.
 */
export function isPartOfCopy(own: Member, other: Member, projects: Map<string, Member[]>): boolean {
  const [ours, theirs] = [own, other].map(({ member }) => projects.get(member.project)!);
  const isUp = (it: Member): boolean =>
    ours.some(({ member }) => !member.oneOff && member.service === it.member.service);
  const peers = theirs.filter((peer) => peer === other || peer.member.service === own.member.service);
  // The other project's finished job may have been pruned.
  const isAwaited = other.dependsOn?.some(({ service }) => service === own.member.service);
  const isAlike = isAwaited || peers.some((peer) => hasSameImage(own, peer));
  return !(isUp(own) && isUp(other)) && isAlike && theirs.some(isFixed);
}

/** Each project builds a service's image under a name of its own. */
function hasSameImage(one: Member, other: Member): boolean {
  return one.image === other.image || one.builtBy !== undefined && one.builtBy.service === other.builtBy?.service;
}

function isFixed({ name, askedName = name, asked, member }: Member): boolean {
  const hasDefaultName = ["-", "_"].some((dash) =>
    askedName.startsWith([member.project, member.service, ""].join(dash))
  );
  return !hasDefaultName || asked.some(({ hostPort }) => hostPort !== undefined);
}

export function isSameHostPort(one: Binding, other: Binding): boolean {
  return one.hostPort !== undefined && one.hostPort === other.hostPort && one.protocol === other.protocol &&
    (one.hostAddress === other.hostAddress ||
      [one, other].some(({ hostAddress }) => ANY_ADDRESS.includes(hostAddress)));
}
