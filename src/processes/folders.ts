// Finds the folder that a Compose project covers on disk: its working directory, widened to its git worktree.
import { dirname } from "node:path";
import type { Location } from "../plan/leases.ts";
import { isPlanted } from "../system/access.ts";

/**
 * Gives `undefined` for a directory that this machine does not have, as when Compose ran in a container, and for a home
 * folder or `/`, where programs run that have nothing to do with the project.
 */
export async function locate(workingDir: string, homes?: ReadonlySet<string>): Promise<Location | undefined> {
  // A folder that the daemon may not enter, such as a FUSE mount, is taken as it is written.
  const directory = await Deno.realPath(workingDir).catch((error) => isAbsent(error) ? undefined : workingDir);
  const known = homes ?? await homeFolders();
  const isHome = (path: string): boolean => known.has(path) || /^\/(root|home(\/[^/]+)?)?$/.test(path);
  if (!directory?.startsWith("/") || isHome(directory)) return undefined;

  let folder = directory;
  for (let path = directory; !isHome(path); path = dirname(path)) {
    const checkout = await checkoutAt(path);
    if (checkout) folder = path;
    // A submodule is part of the worktree around it.
    if (checkout === "worktree") break;
  }
  return { workingDir, directory, folder };
}

export function isGone(folder: string): Promise<boolean> {
  return Deno.stat(folder).then(() => false, isAbsent);
}

function isAbsent(error: unknown): boolean {
  return error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory;
}

/** Reads git's own marks, since running git as root in someone's repository would run what its settings name. */
async function checkoutAt(path: string): Promise<"worktree" | "submodule" | undefined> {
  const mark = await Deno.lstat(`${path}/.git`).catch(() => undefined);
  // Another user's /tmp/.git would make one folder of all the projects below /tmp.
  if (!mark || isPlanted(mark, await Deno.stat(path))) return undefined;
  const link = mark.isFile && mark.size < 8192 ? await Deno.readTextFile(`${path}/.git`).catch(() => "") : "";
  return link.includes("/modules/") && !/\/worktrees\/[^/]+\s*$/.test(link) ? "submodule" : "worktree";
}

/** Those of people and of root. A service's account often has an application's folder as its home. */
async function homeFolders(): Promise<Set<string>> {
  const accounts = (await Deno.readTextFile("/etc/passwd").catch(() => "")).split("\n").map((line) => line.split(":"));
  const homes = accounts.filter(([, , uid]) => uid === "0" || Number(uid) >= 1000).map((fields) => fields[5]);
  return new Set(await Promise.all(homes.map((home) => Deno.realPath(home).catch(() => home))));
}
