// Conflicts that cannot be ruled out, where all that is known of a container is its line in the engine's list.
import type { DataMount, Membership } from "../containers.ts";
import type { Member } from "../ports/candidates.ts";
import { allowsOverlap, EXEMPT_NETWORKS } from "./conflicts.ts";

export interface ListedContainer {
  id: string;
  names: string[];
  member: Membership;
  labels: Record<string, string>;
  live: boolean;
  /** The location of each writable mount. */
  writes: string[];
  networks: string[];
}

/** One of `undescribed` on this container's data. Its state does not count, since the list lags behind a start. */
export function suspectedWriter(
  own: Member,
  undescribed: ListedContainer[],
): { rival: ListedContainer; mount: DataMount } | undefined {
  for (const rival of rivalsOf(own, undescribed)) {
    const mount = own.data?.find(({ location }) => rival.writes.includes(location));
    if (mount) return { rival, mount };
  }
}

/** For a container that is itself undescribed: another project's same service, which shares files or a network with it. */
export function suspectedCopy(reference: string, all: ListedContainer[]): ListedContainer | undefined {
  const own = all.find(({ names }) => names.includes(reference)) ?? all.find(({ id }) => id.startsWith(reference));
  return own &&
    rivalsOf(own, all).find(({ live, member, writes, networks }) =>
      live && member.service === own.member.service &&
      (writes.some((location) => own.writes.includes(location)) ||
        networks.some((network) => own.networks.includes(network) && !EXEMPT_NETWORKS.includes(network)))
    );
}

function rivalsOf(own: Pick<ListedContainer, "member" | "labels">, all: ListedContainer[]): ListedContainer[] {
  return allowsOverlap(own) ? [] : all.filter((it) => it.member.project !== own.member.project && !allowsOverlap(it));
}
