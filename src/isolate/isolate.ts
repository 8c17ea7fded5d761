// `devproxy isolate`: gives the copy in a folder its own project name, data, networks and images, or undoes that.
import { dirname, join, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { Problem } from "../system/errors.ts";
import { findProfiles, loadModel, withFlags } from "./compose.ts";
import type { ComposeModel } from "./compose_model.ts";
import { type Copy, type CopySources, fileFlags, findCopy, findSources, ownEarlier, rootOf, withFile } from "./copy.ts";
import { chooseFolders, createFolders, type FolderMoves, realPath } from "./data_folders.ts";
import { imageVolumes } from "./images.ts";
import { findLeftovers } from "./leftovers.ts";
import { projectsInUse, takenSubnets } from "./machine.ts";
import { type Change, planOverride } from "./override.ts";
import { formatOverride } from "./override_file.ts";
import { choosePlacement, place, unplace } from "./placement.ts";
import { chooseProjectName } from "./project_name.ts";
import { chooseSubnets } from "./subnets.ts";

/** An override that has been worked out, and that Compose accepts. */
export interface Isolation {
  copy: Copy;
  sources: CopySources;
  text: string;
  /** The project as it will be, with no profile turned on. */
  model: ComposeModel;
  folders: FolderMoves;
  changes: Change[];
  /** What stays shared, or could not be looked at. */
  leftovers: string[];
  /** The project whose containers this folder leaves behind, if no other folder uses it. */
  formerProject?: string;
}

export interface Outcome {
  changedFiles: string[];
  /** The flags that Compose needs where a plain command does not do, and why. */
  needs?: { flags: string[]; because: string };
  /** The flags for commands that name their files. */
  fileFlags: string[];
  /** `.env` names the override, which Compose heeds only in the copy's own folder. */
  onlyInFolder: boolean;
  foldersToMake: string[];
}

/** Changes nothing. `flagged` are the files given with `-f`. */
export async function planIsolation(start: string, flagged: string[]): Promise<Isolation> {
  const copy = await findCopy(start, flagged);
  const scratch = await Deno.makeTempDir({ prefix: "devproxy-isolate-" });
  try {
    return await planIn(copy, await findSources(copy, flagged, scratch), scratch);
  } finally {
    await Deno.remove(scratch, { recursive: true });
  }
}

export async function applyIsolation({ copy, sources, text, model, folders, changes }: Isolation): Promise<Outcome> {
  const isRenamed = changes.some(({ kind }) => kind === "project");
  const placement = await choosePlacement(copy, sources, { project: model.name, isRenamed });
  const changedFiles = await place(copy, placement, text).catch(ifForbidden);
  const files = fileFlags([...sources.files, placement.file]);

  // Whether a plain command now works is not assumed: Compose is asked.
  const gives = (...flags: string[]): Promise<boolean> =>
    loadModel({ folder: copy.folder, flags }).then((found) => isSameProject(found, model), () => false);
  const named = ["-p", model.name];
  let flags = [...named, ...files];
  for (const fewer of [[], named, files]) {
    if (!await gives(...fewer)) continue;
    flags = fewer;
    break;
  }
  const because = placement.obstacle ?? "Compose does not read this folder's .env";
  const needs = flags.length > 0 ? { flags, because } : undefined;
  const onlyInFolder = "COMPOSE_FILE" in placement.variables;
  return { changedFiles, needs, fileFlags: files, onlyInFolder, foldersToMake: await createFolders(folders) };
}

/** Returns the files that changed, and the project that the copy was. */
export async function undoIsolation(start: string, flagged: string[]): Promise<{ files: string[]; project?: string }> {
  const copy = await findCopy(start, flagged);
  const earlier = ownEarlier(copy);
  const files = await unplace(copy).catch(ifForbidden);
  // Removing a folder fails unless it is empty, so data stays.
  for (const folder of Object.values(earlier?.choices.data_folders ?? {})) await Deno.remove(folder).catch(() => {});
  return { files, project: earlier?.project };
}

async function planIn(copy: Copy, sources: CopySources, scratch: string): Promise<Isolation> {
  const root = rootOf(copy);
  const earlier = ownEarlier(copy);
  const [{ name: given }, profiles, projects] = await Promise.all([
    loadModel(sources.invocation),
    findProfiles(sources.invocation),
    projectsInUse([copy.folder, realPath(dirname(resolve(copy.folder, sources.files[0])))]),
  ]);
  const hasOwnName = copy.worktree?.hasOwnName ?? false;
  const exported = Boolean(Deno.env.get("COMPOSE_PROJECT_NAME"));
  const name = chooseProjectName({ ...projects, given, exported, earlier: earlier?.project, root, hasOwnName });

  const [own, other] = await Promise.all(
    [name, `other-${name}`].map((project) =>
      loadModel(withFlags(sources.invocation, ...profiles.flags, "-p", project))
    ),
  );
  const [volumes, taken] = await Promise.all([projects.known ? imageVolumes(own, given) : {}, takenSubnets(name)]);
  const { data_folders: earlierFolders = {}, subnets: earlierSubnets = {} } = earlier?.choices ?? {};
  const folders = chooseFolders({ own, other }, { root, imageVolumes: volumes, realPath, earlier: earlierFolders });
  const subnets = chooseSubnets(own, { taken, earlier: earlierSubnets });
  const { override, changes } = planOverride({ own, other }, { folders, subnets });
  const files = sources.namedBy === "flags" ? sources.files : [];
  const text = formatOverride(override, { folder: copy.folder, files, data_folders: folders, subnets });

  await Deno.writeTextFile(join(scratch, "override.yaml"), text);
  const trial = withFlags(withFile(sources.invocation, join(scratch, "override.yaml")), "-p", name);
  const [model, whole] = await Promise.all([loadModel(trial), loadModel(withFlags(trial, ...profiles.flags))])
    .catch((error) => {
      throw new Problem(`The override was not written. ${error.message}`, "use Compose 2.24.4 or later.");
    });
  const isLeftBehind = given !== name && projects.usedHere.includes(given) && !projects.usedElsewhere.includes(given);
  return {
    copy,
    sources,
    text,
    model,
    folders,
    changes: given === name ? changes : [{ kind: "project", from: given, to: name }, ...changes],
    leftovers: [
      ...findLeftovers(whole, changes),
      ...profiles.broken.map((profile) => `The profile "${profile}" does not load, so its services were left out.`),
      ...projects.known
        ? []
        : ["Docker does not answer, so its images, networks and other projects were not looked at."],
    ],
    formerProject: isLeftBehind ? given : undefined,
  };
}

function ifForbidden(error: unknown): never {
  if (!(error instanceof Deno.errors.PermissionDenied)) throw error;
  throw new Problem(`Cannot change this copy's files. ${error.message}`, "run devproxy isolate as their owner.");
}

/** The settings may differ in what `.env` gives them. The project is the same if it has the same resources. */
function isSameProject(one: ComposeModel, other: ComposeModel): boolean {
  const resources = (
    { name, volumes, networks, services = {} }: ComposeModel,
  ): unknown => [name, volumes, networks, Object.values(services).map(({ image, volumes }) => [image, volumes])];
  return isDeepStrictEqual(resources(one), resources(other));
}
