// Who gets localhost:PORT. The first of five steps that applies picks the project, whether or not that is running.
import type { Contender, Project, SharedPort } from "../model.ts";
import type { Caller, Clues } from "./clues.ts";
import { contains, projectsAround } from "./folders.ts";

/** Why a project was picked. `use` is step 4, and also step 3 in the folder where that command was run. */
export type Step = "name" | "page" | "caller" | "use" | "owner";

export type Choice =
  | { project: string; step: Step }
  /** The answer depends on a caller who has not been looked up, or who could not be. */
  | { project?: undefined; among: string[] };

/** A port of localhost, or a host of the router. */
type Contest = Pick<SharedPort, "contenders" | "chosen"> & { owner?: string };

export interface RuleContext {
  projects: Project[];
  /** The projects that have a host as their name. Copies can declare the same one. */
  namedBy(host: string): string[];
  projectOfContainer(id: string): string | undefined;
  /** The folder in which `devproxy use` was run. */
  chosenIn?: string;
}

/** `among` narrows the choice beforehand, for a caller that has read the host in its own way. */
export function choose(port: Contest, clues: Clues, context: RuleContext, among?: string[]): Choice {
  const named = among ?? (clues.host === undefined ? [] : context.namedBy(clues.host));
  let left = narrowed(port.contenders, named);
  // A named project that lacks the port refuses. It is not stood in for.
  if (named.length > 0 && !named.includes(left[0].name)) return { project: named[0], step: "name" };
  if (left.length === 1) return { project: left[0].name, step: named.length > 0 ? "name" : "owner" };

  if (clues.page !== undefined) left = narrowed(left, context.namedBy(clues.page));
  if (left.length === 1) return { project: left[0].name, step: "page" };

  const { caller } = clues;
  const undecided = (): Choice => ({ among: left.map(({ name }) => name) });
  // A folder goes before `use`, so that choice cannot stand in for one that is not known.
  if (caller === undefined || caller.kind === "lost" || caller.kind === "hidden" && caller.hasFolder) {
    return undecided();
  }
  const chosen = left.find(({ name }) => name === port.chosen);
  const own = callersChoice(caller, { contenders: left, chosen }, context);
  if (own) return own;

  if (chosen) return { project: chosen.name, step: "use" };
  // A hidden caller may be any project's container, so it gets only what someone has asked for.
  if (caller.kind === "hidden") return undecided();
  return { project: (left.find(({ name }) => name === port.owner) ?? left[0]).name, step: "owner" };
}

/** Those among the named, or all of them if none is. */
function narrowed(contenders: Contender[], names: string[]): Contender[] {
  const named = names.length === 0 ? [] : contenders.filter(({ name }) => names.includes(name));
  return named.length > 0 ? named : contenders;
}

function callersChoice(
  caller: Caller,
  { contenders, chosen }: { contenders: Contender[]; chosen?: Contender },
  context: RuleContext,
): Choice | undefined {
  const member = caller.kind === "container"
    ? caller.project
    : caller.kind === "process" && caller.containerId
    ? context.projectOfContainer(caller.containerId)
    : undefined;
  if (member !== undefined) {
    return contenders.some(({ name }) => name === member) ? { project: member, step: "caller" } : undefined;
  }

  const runsIn = caller.kind === "process" && contenders.find(({ name }) => name === caller.runsIn);
  if (runsIn) return { project: runsIn.name, step: "caller" };

  const directory = caller.kind === "process" ? caller.directory : undefined;
  const around = directory === undefined ? undefined : projectsAround(directory, context.projects);
  if (!around) return undefined;
  if (chosen && around.folder === context.chosenIn) return { project: chosen.name, step: "use" };
  const here = contenders.filter(({ folders }) => folders.includes(around.folder));
  // In a repository of several projects, one whose own subfolder holds the caller goes before an older one.
  const inside = here.find(({ running, subfolders }) =>
    running === here[0].running && subfolders.some((subfolder) => contains(subfolder, directory!))
  );
  return here[0] && { project: (inside ?? here[0]).name, step: "caller" };
}
