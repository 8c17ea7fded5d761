// Tells when two containers on the same files are two writers of one database, and not a backup or a shared cache.
import type { Container, DataMount, Dependency } from "../containers.ts";
import type { Member } from "../ports/candidates.ts";
import { clash } from "./copies.ts";

/** Every volume and folder that a container can write to, but for caches and source code. */
export function writesOf({ data = [], otherWrites = [] }: Container): DataMount[] {
  return [...data, ...otherWrites];
}

/** What a container writes to that any container takes for a database's files. */
export function databaseFilesOf(container: Container, all: Container[]): DataMount[] {
  return writesOf(container).filter(({ location }) => all.some((other) => holdsData(other, location)));
}

/**
 * The two services whose database both containers would write, if there are such. `members` are the containers of both
 * projects. It is enough that one side knows the files to be a database's, since the other's image may not declare them.
 */
export function rivalDatabases(
  [container, rival]: [Member, Member],
  { location, members }: { location: string; members: Member[] },
): [Member, Member] | undefined {
  const writers = members.filter((other) => writesOf(other).some((mount) => mount.location === location));
  const servedBy = (job: Member): Member[] => [job, ...writers.filter((other) => worksFor(job, other, members))];
  for (const own of servedBy(container)) {
    const theirs = servedBy(rival).find((other) =>
      // A branch may have renamed the service, which then still asks for the same port or name.
      (other.member.service === own.member.service || clash(own, other)) &&
      writers.some((writer) => holdsData(writer, location) && sharesService(writer, [own, other]))
    );
    if (theirs) return [own, theirs];
  }
}

function holdsData({ data = [] }: Container, location: string): boolean {
  return data.some((mount) => mount.location === location);
}

/** A hook or a `compose run` may use another image than its service, whose container then knows better. */
function sharesService({ member }: Member, others: Member[]): boolean {
  return others.some((other) => other.member.service === member.service);
}

/** A job works for a database whose volumes it takes, or that it prepares, as an init or a migration job does. */
function worksFor(job: Member, database: Member, members: Member[]): boolean {
  const project = members.filter(({ member }) => member.project === database.member.project);
  const takesVolumes = project.includes(job) &&
    (job.volumesFrom ?? []).some((source) => source === database.name || database.id.startsWith(source));
  // A backup depends on a database too, but has no port. A job publishes none, though its image may expose one.
  const prepares = ({ service, untilDone }: Dependency): boolean =>
    service === job.member.service && (untilDone || hasPorts(database) && job.asked.length === 0);
  return takesVolumes || dependenciesOf(database, project).some(prepares);
}

function hasPorts({ exposed, asked }: Container): boolean {
  return exposed.length + asked.length > 0;
}

/** All that Compose starts before this container, however indirectly. */
function dependenciesOf({ dependsOn }: Member, project: Member[]): Dependency[] {
  const found = new Set(dependsOn);
  for (const { service } of found) {
    const container = project.find(({ member }) => member.service === service && !member.oneOff);
    container?.dependsOn?.forEach((dependency) => found.add(dependency));
  }
  return [...found];
}
