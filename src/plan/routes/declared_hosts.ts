// The hosts that count as a project's names because its labels declare them, whichever proxy serves them.
import type { Project } from "../model.ts";
import type { Declaration } from "./declarations.ts";
import type { DeclaredHost } from "./model.ts";
import type { NameHolders } from "./project_names.ts";

/** Leaves out patterns, `name.*`, `*` and the names of other projects. */
export function declaredHostsOf(declarations: Declaration[], holders: NameHolders): DeclaredHost[] {
  const found = new Map<string, DeclaredHost>();
  for (const { container: { member }, reading } of declarations) {
    if (!member) continue;
    const { project, service } = member;
    for (const { kind, value: host } of [...reading.matches.map(({ host }) => host), ...reading.unroutedHosts]) {
      const isName = kind === "exact" || kind === "wildcard" && host.startsWith("*.");
      if (!isName || (holders.get(host)?.project ?? project) !== project) continue;
      found.set(`${host} ${project} ${service} ${reading.source}`, { host, project, service, dialect: reading.source });
    }
  }
  return [...found.values()];
}

export function labelledServicesOf(declarations: Declaration[]): Omit<DeclaredHost, "host">[] {
  return declarations.flatMap(({ container: { member }, reading: { source } }) =>
    member ? [{ project: member.project, service: member.service, dialect: source }] : []
  );
}

/** A service keeps what it declared while it has no container, so that this does not pass to a copy after `down`. */
export function renewDeclarations<T extends { project: string; service: string }>(
  declared: T[],
  earlier: T[] = [],
  projects: Project[],
): T[] | undefined {
  const absent = new Set(
    projects.flatMap(({ name, services }) =>
      services.filter(({ containers }) => containers.length === 0).map((service) => `${name} ${service.name}`)
    ),
  );
  const all = [...declared, ...earlier.filter(({ project, service }) => absent.has(`${project} ${service}`))];
  const distinct = new Map(all.map((it) => [Object.values(it).join(" "), it]));
  return distinct.size > 0 ? [...distinct.keys()].sort().map((key) => distinct.get(key)!) : undefined;
}
