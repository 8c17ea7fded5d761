// Two projects that declare one host are never balanced together, nor mixed path by path.
import type { Container } from "../containers.ts";
import type { Leases } from "../leases.ts";
import type { Warning } from "../model.ts";
import { compareText } from "../order.ts";
import { warning } from "../warnings/catalogue.ts";
import type { LabelledRoute } from "./labelled.ts";
import { hostText, stemOf } from "./match.ts";
import { unavailable } from "./upstreams.ts";

export interface HostOwner {
  host: string;
  project: string;
}

interface Precedents {
  containers: Container[];
  chosen?: string;
  hostOwners?: HostOwner[];
  undescribed?: string[];
  declaredPaths?: DeclaredPath[];
}

type DeclaredPath = NonNullable<Leases["declaredPaths"]>[number];

export function declaredPathsOf(routes: LabelledRoute[]): DeclaredPath[] {
  return routes.flatMap(({ host, path, project, service }) =>
    project && service ? { host: hostText(host), path: stemOf(path), project, service } : []
  );
}

/**
 * A host goes to the project picked with `use`, else to the one that had it first, even while that one is stopped.
 * The routes of its rivals stand by for their own callers. Projects whose paths all differ, such as a site and its API,
 * share the host.
 */
export function settleSharedHosts(
  routes: LabelledRoute[],
  { containers, chosen, hostOwners = [], undescribed = [], declaredPaths = [] }: Precedents,
  warnings: Warning[],
): { routes: LabelledRoute[]; hostOwners: HostOwner[] } {
  const born = new Map<string | undefined, number>();
  for (const { member, created, running } of containers) {
    if (member || running) born.set(member?.project, Math.min(created, born.get(member?.project) ?? Infinity));
  }
  const earlier = new Map(hostOwners.map(({ host, project }) => [host, project]));
  const pathsByHost = Map.groupBy(declaredPaths, ({ host }) => host);
  const settled: ReturnType<typeof settleSharedHosts> = { routes: [], hostOwners: [] };

  for (const [host, all] of Map.groupBy(routes, (route) => hostText(route.host))) {
    const byProject = Map.groupBy(all, ({ project }) => project);
    const byAge = [...byProject.keys()].sort((a, b) => born.get(a)! - born.get(b)! || compareText(a ?? "", b ?? ""));
    const seniority = toFront(byAge, earlier.get(host));
    if (seniority[0] !== undefined) settled.hostOwners.push({ host, project: seniority[0] });

    // A project that comes first may declare this host on a container that the engine has yet to describe.
    const first = [chosen, earlier.get(host)].find((it) => it && (byProject.has(it) || undescribed.includes(it)));
    if (first && !byProject.has(first)) {
      const target = unavailable(`This host may belong to ${first}, whose containers Docker has yet to describe.`);
      settled.routes.push(...all.map((route) => route.live ? { ...route, target } : route));
      continue;
    }

    const rivalsOf = createRivals(pathsByHost.get(host) ?? []);
    const served = new Map<string, LabelledRoute>();
    for (const project of toFront(seniority, chosen)) {
      const rivals = rivalsOf(project);
      const wanted = byProject.get(project)!.map((route) => ({ ...route, rivals }));
      const winner = wanted.map((route) => served.get(stemOf(route.path))).find(Boolean);
      if (!winner) {
        for (const route of wanted) served.set(stemOf(route.path), route);
        settled.routes.push(...wanted);
        continue;
      }
      if (rivals && winner.project) settled.routes.push(...wanted.map((route) => ({ ...route, standby: true })));
      // A project's routes for any host lose nothing much: they still apply on its own names.
      if (wanted.some(({ live }) => live) && !(host === "*" && project)) {
        warnings.push(lostHost(host, winner, wanted[0]));
      }
    }
  }
  return settled;
}

/** `paths` are those of one host. Gives the projects that have a path in common with one, if there are any. */
function createRivals(paths: DeclaredPath[]): (project?: string) => string[] | undefined {
  // Where a path is not known, a service of the same name is taken to have the same one.
  const clash = (a: DeclaredPath, b: DeclaredPath): boolean =>
    a.path === undefined || b.path === undefined ? a.service === b.service : a.path === b.path;
  return (project) => {
    const own = paths.filter((it) => it.project === project);
    const rivals = new Set(paths.filter((other) => own.some((it) => clash(it, other))).map((it) => it.project));
    rivals.delete(project!);
    return rivals.size > 0 ? [...rivals] : undefined;
  };
}

function toFront(projects: (string | undefined)[], first: string | undefined): (string | undefined)[] {
  return first !== undefined && projects.includes(first)
    ? [first, ...projects.filter((one) => one !== first)]
    : projects;
}

function lostHost(host: string, winner: LabelledRoute, loser: LabelledRoute): Warning {
  const [has, lacks] = [winner, loser].map(({ project, declaredBy }) => project ?? `container ${declaredBy}`);
  return warning("route-host-shared", {
    host,
    winner: has,
    stopped: !winner.live,
    loser: lacks,
    loserIsProject: loser.project !== undefined,
    standsBy: loser.project !== undefined && winner.project !== undefined,
  });
}
