// Which project keeps a port or a container name, once plain Docker allows only one of them to.
import type { Leases } from "../leases.ts";
import { compareText, portKey } from "../order.ts";

export interface Worktree {
  /** The git directory that all of a repository's worktrees share. */
  repository: string;
  /** False for one that `git worktree add` made. */
  isMain: boolean;
}

export interface Contestant {
  name: string;
  running: boolean;
  /** It has its ports and names already, without devproxy's help. */
  settled: boolean;
  folderGone: boolean;
  /** When its oldest container was created. */
  created: number;
  worktree?: Worktree;
}

/**
 * The primary first: a repository's main worktree goes before its other worktrees, and otherwise the project chosen
 * with `devproxy use` goes first, the owner of a port before those that wait for it, and the older before the newer.
 * A project that runs never yields to one that does not.
 */
export function byPrecedence<T extends Contestant>(projects: T[], leases: Leases): T[] {
  const waiting = [...Map.groupBy(leases.claims, portKey).values()]
    .flatMap((claims) => claims.map(({ project }) => project).filter((project) => project !== claims[0].project));
  const since = ({ name, created }: T): number => leases.projects.find((it) => it.name === name)?.since ?? created;
  const byFitness = (a: T, b: T): number =>
    Number(b.running) - Number(a.running) || Number(a.folderGone) - Number(b.folderGone);
  const queue = projects.toSorted((a, b) =>
    byFitness(a, b) || Number(b.settled) - Number(a.settled) ||
    Number(b.name === leases.chosen) - Number(a.name === leases.chosen) ||
    Number(waiting.includes(a.name)) - Number(waiting.includes(b.name)) || since(a) - since(b) ||
    compareText(a.name, b.name)
  );
  // A main worktree goes just ahead of the first of its repository's other worktrees.
  const place = (project: T): number => {
    const { isMain, repository } = project.worktree ?? {};
    const own = queue.indexOf(project);
    const sibling = queue.findIndex(({ worktree }) => worktree?.repository === repository && !worktree?.isMain);
    return isMain && sibling >= 0 ? Math.min(own, sibling - 0.5) : own;
  };
  return queue.toSorted((a, b) => byFitness(a, b) || place(a) - place(b));
}
