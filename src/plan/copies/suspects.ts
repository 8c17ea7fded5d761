// Conflicts that cannot be ruled out, where all that is known of a container is its line in the engine's list.
import type { DataMount, Membership } from "../containers.ts";
import type { Member } from "../ports/candidates.ts";
import { allowsOverlap, EXEMPT_NETWORKS } from "./conflicts.ts";
import { areCopies, type Wishes } from "./copies.ts";

export interface ListedContainer extends Wishes {
  id: string;
  member: Membership;
  labels: Record<string, string>;
  live: boolean;
  /** The location of each writable mount. */
  writes: string[];
  networks: string[];
}

/** One of `undescribed` on this container's `files`. Its state does not count, since the list lags behind a start. */
export function suspectedWriter(
  own: Member,
  { files, undescribed }: { files: DataMount[]; undescribed: ListedContainer[] },
): { rival: ListedContainer; mount: DataMount } | undefined {
  for (const rival of rivalsOf(own, undescribed)) {
    const mount = files.find(({ location }) => rival.writes.includes(location));
    if (mount) return { rival, mount };
  }
}

/** For a container that is itself undescribed: a running one of a copy, with which it shares files or a network. */
export function suspectedCopy(
  reference: string,
  all: ListedContainer[],
): { own: ListedContainer; rival: ListedContainer } | undefined {
  const own = all.find(({ name }) => name === reference) ?? all.find(({ id }) => id.startsWith(reference));
  if (!own) return undefined;
  const projects = Map.groupBy(all, ({ member }) => member.project);
  const rival = rivalsOf(own, all).find(({ live, member, writes, networks }) => {
    const sharesFiles = writes.some((location) => own.writes.includes(location));
    const sharesNetwork = networks.some((name) => own.networks.includes(name) && !EXEMPT_NETWORKS.includes(name));
    // `compose run` leaves out the ports and the name that would show a copy.
    const mayBeRunInCopy = sharesFiles && member.service === own.member.service && (own.member.oneOff || member.oneOff);
    const isCopy = (): boolean => areCopies(projects.get(own.member.project)!, projects.get(member.project)!);
    return live && (mayBeRunInCopy || (sharesFiles || sharesNetwork) && isCopy());
  });
  return rival && { own, rival };
}

function rivalsOf(own: Pick<ListedContainer, "member" | "labels">, all: ListedContainer[]): ListedContainer[] {
  return allowsOverlap(own) ? [] : all.filter((it) => it.member.project !== own.member.project && !allowsOverlap(it));
}
