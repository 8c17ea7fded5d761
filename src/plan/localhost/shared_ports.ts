// The ports that the gateway moved off localhost, each with the projects that the rule chooses among.
import type { Claim } from "../leases.ts";
import type { Contender, SharedPort } from "../model.ts";
import { byPort, compareText, portKey } from "../order.ts";
import type { PortCandidate } from "../ports/candidates.ts";
import type { PlannedProject } from "../projects/project.ts";
import { proxyDialects } from "./proxies.ts";

export function planSharedPorts(projects: PlannedProject[], claims: Claim[], chosen?: string): SharedPort[] {
  const publishers = Map.groupBy(
    projects.flatMap(({ candidates }) => candidates.filter(({ onLocalhost }) => onLocalhost)),
    portKey,
  );
  // A project that was taken down keeps its ports: a caller in its folder is refused, and not handed to another.
  const remembered = Map.groupBy(
    projects.flatMap(({ lease }) =>
      lease.services.flatMap(({ localhostPorts = [] }) =>
        localhostPorts.map((port) => ({ ...port, project: lease.name }))
      )
    ),
    portKey,
  );
  const claimed = Map.groupBy(claims, portKey);
  const byName = new Map(projects.map((planned) => [planned.project.name, planned]));

  return [...publishers].filter(([, all]) => all.some(({ moved }) => moved)).map(([key, all]): SharedPort => {
    const byProject = Map.groupBy(all, ({ container }) => container.member.project);
    const queue = [
      ...claimed.get(key)?.map(({ project }) => project) ?? [],
      ...[...byProject.keys()].sort(compareText),
    ];
    const names = new Set([...queue, ...remembered.get(key)?.map(({ project }) => project) ?? []]);
    // A project whose folder was deleted has the port only while no other wants it.
    const kept = queue.filter((name) => !byName.get(name)!.project.folderGone);
    const isEligible = (name: string): boolean => kept.length === 0 || !byName.get(name)!.project.folderGone;
    return {
      port: all[0].port,
      protocol: all[0].protocol,
      owner: kept[0] ?? queue[0],
      chosen: chosen !== undefined && names.has(chosen) && isEligible(chosen) ? chosen : undefined,
      projects: [...byProject.keys()].sort(compareText),
      contenders: ranked([...names].map((name) => ({ ...byName.get(name)!, own: byProject.get(name) ?? [] }))),
      live: all.some(({ moved, container }) => moved && container.running),
    };
  }).sort(byPort);
}

/** In the order that decides within one folder: the running, then one that has the number itself, then the older. */
export function ranked(all: (PlannedProject & { own: PortCandidate[] })[]): Contender[] {
  const isDisplaced = ({ own }: typeof all[number]): boolean => own.some(({ displaced }) => displaced);
  return all.sort((a, b) =>
    Number(b.project.running) - Number(a.project.running) || Number(isDisplaced(a)) - Number(isDisplaced(b)) ||
    (a.lease.since ?? 0) - (b.lease.since ?? 0) || compareText(a.project.name, b.project.name)
  ).map(({ project: { name, running, folders }, lease: { locations = [] }, own }) => ({
    name,
    running,
    folders,
    subfolders: locations.flatMap(({ directory, folder }) => directory === folder ? [] : [directory]),
    open: own.some(({ open }) => open),
    onHost: own.some(({ container }) => container.onHost && container.running),
    proxyFor: [...new Set(own.flatMap(({ container }) => container.running ? proxyDialects(container) : []))],
  }));
}
