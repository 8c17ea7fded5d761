// What a container must not share with a running copy of its project: a database's files, or a name on a network.
import type { Attachment, Container, DataMount } from "../containers.ts";
import { compareText } from "../order.ts";
import { isMember, type Member } from "../ports/candidates.ts";
import { SHARED_NETWORK } from "../projects/shared_network.ts";
import { areCopies, isPartOfCopy } from "./copies.ts";
import { rivalDatabases, writesOf } from "./writers.ts";

/** The engines' own networks resolve no names, and devproxy's has a rule of its own. */
export const EXEMPT_NETWORKS = ["bridge", "host", "none", "podman", SHARED_NETWORK];

interface Pair {
  container: Member;
  /** The other project's running container. */
  rival: Member;
}

export type DataConflict = Pair & { kind: "data"; mount: DataMount };
export type NameConflict = Pair & { kind: "name"; network: string; name: string };
export type Conflict = DataConflict | NameConflict;

/** Finds conflicts among one set of containers. */
export class Conflicts {
  readonly #projects: Map<string, Member[]>;
  /** The running containers that write to each location, and those on each network. */
  readonly #users = new Map<string, Member[]>();

  constructor(containers: Container[]) {
    const members = containers.filter(isMember).sort((a, b) => a.created - b.created || compareText(a.id, b.id));
    this.#projects = Map.groupBy(members, ({ member }) => member.project);
    for (const container of members.filter(isLive)) {
      const used = [...writesOf(container).map(({ location }) => location), ...networksOf(container)];
      for (const key of used) this.#users.set(key, [...this.#users.get(key) ?? [], container]);
    }
  }

  /** What would go wrong with this container running, the loss of data first. It must be one of the set. */
  of(container: Member): Conflict[] {
    return [...this.sharedData(container).filter((pair) => this.#areCopies(pair)), ...this.#sharedNames(container)];
  }

  /** The same database's files in other projects, whether they are copies or not. */
  sharedData(container: Member): DataConflict[] {
    return writesOf(container).flatMap((mount) =>
      this.#rivals(container, mount.location).filter((rival) => {
        const members = [...this.#projectOf(container), ...this.#projectOf(rival)];
        const databases = rivalDatabases([container, rival], { location: mount.location, members });
        return databases !== undefined && !databases.some(allowsOverlap);
      }).map((rival) => ({ kind: "data" as const, container, rival, mount }))
    );
  }

  /**
   * Any container on the network could look the name up, so it is not only the name's holder that conflicts: a copy's
   * migration must not start beside the other's database. It also gives the whole network to one of two racing copies.
   */
  #sharedNames(container: Member): NameConflict[] {
    return networksOf(container).flatMap((network) => {
      const rivals = Map.groupBy(this.#rivals(container, network), ({ member }) => member.project);
      return [...rivals.values()].flatMap(([rival]) => {
        if (!areCopies(this.#projectOf(container), this.#projectOf(rival))) return [];
        const theirs = new Set(this.#projectOf(rival).flatMap((other) => namesOn(network, other)));
        const name = [container, ...this.#projectOf(container)].flatMap((own) => namesOn(network, own))
          .find((name) => theirs.has(name));
        return name === undefined ? [] : [{ kind: "name" as const, container, rival, network, name }];
      });
    });
  }

  #rivals(container: Member, used: string): Member[] {
    if (allowsOverlap(container)) return [];
    return (this.#users.get(used) ?? [])
      .filter((other) => other.member.project !== container.member.project && !allowsOverlap(other));
  }

  #areCopies({ container, rival }: Pair): boolean {
    return areCopies(this.#projectOf(container), this.#projectOf(rival)) ||
      isPartOfCopy(container, rival, this.#projects) || isPartOfCopy(rival, container, this.#projects);
  }

  #projectOf({ member }: Member): Member[] {
    return this.#projects.get(member.project)!;
  }
}

/** One that its restart policy is about to start again counts, since that start does not pass the gateway. */
export function isLive({ running, inactive }: Container): boolean {
  return running || inactive?.state === "restarting";
}

export function allowsOverlap({ labels }: Pick<Container, "labels">): boolean {
  return labels["devproxy.overlap"]?.trim().toLowerCase() === "allow";
}

function networksOf({ attachments }: Container): string[] {
  return attachments.map(({ network }) => network).filter((network) => !EXEMPT_NETWORKS.includes(network));
}

/** The names that the engine's DNS answers with this container's address, the service's own first. */
function namesOn(network: string, container: Member): string[] {
  const attachment: Attachment | undefined = container.attachments.find((it) => it.network === network);
  if (!attachment || allowsOverlap(container)) return [];
  const { service } = container.member;
  return [...attachment.aliases.filter((alias) => alias === service), ...attachment.aliases, container.name]
    .map((name) => name.toLowerCase());
}
