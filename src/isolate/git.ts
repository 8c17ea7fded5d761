// What `isolate` needs of git: where the worktree is, what it tracks, and keeping new files out of `git status`.
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { ifMissing, Problem } from "../system/errors.ts";
import { writeAtomically } from "../system/files.ts";
import { tryLockFile } from "../system/lock_file.ts";
import { attempt } from "../system/run.ts";
import { shellCommandIn } from "../system/shell.ts";
import { sleep } from "../system/time.ts";
import { upwards } from "../system/upwards.ts";

const LOCK_PATIENCE_MS = 30_000;

export interface Worktree {
  root: string;
  /** It was made by `git worktree add`, and no other worktree of the repository has a folder of the same name. */
  hasOwnName: boolean;
  /** The repository's `info/exclude`, which all its worktrees share. */
  excludeFile: string;
}

export async function findWorktree(folder: string): Promise<Worktree | undefined> {
  if (!upwards(folder).some((above) => existsSync(join(above, ".git")))) return undefined;
  const [root, exclude] = (await git(folder, "rev-parse", "--show-toplevel", "--git-path", "info/exclude")).split("\n");
  const [main, ...linked] = [...(await git(folder, "worktree", "list", "--porcelain")).matchAll(/^worktree (.*)/gm)]
    .map(([, path]) => path);
  const namesakes = [main, ...linked].filter((path) => basename(path).toLowerCase() === basename(root).toLowerCase());
  return { root, hasOwnName: linked.includes(root) && namesakes.length === 1, excludeFile: resolve(folder, exclude) };
}

export async function isTracked(path: string): Promise<boolean> {
  return await git(dirname(path), "--literal-pathspecs", "ls-files", "--", basename(path)) !== "";
}

/**
 * Makes these the files that are ignored on the folder's behalf. Each folder has a block of its own, so that undoing
 * one worktree leaves the others'. It goes first, where a last line without a line break is no concern.
 */
export async function setIgnored({ root, excludeFile }: Worktree, folder: string, names: string[]): Promise<void> {
  if (names.length === 0 && !existsSync(excludeFile)) return;
  await Deno.mkdir(dirname(excludeFile), { recursive: true });
  // Copies are often isolated at the same moment, by a script.
  await using _lock = await lockBeside(excludeFile);

  const [begin, end] = ["begin", "end"].map((word) => `# ${word} devproxy isolate ${JSON.stringify(folder)}\n`);
  const patterns = names.map((name) => `/${relative(root, join(folder, name)).replace(/[\\*?[]/g, "\\$&")}\n`);
  const block = Buffer.from(names.length === 0 ? "" : begin + patterns.join("") + end);
  const old = Buffer.from(await Deno.readFile(excludeFile).catch(ifMissing) ?? []);
  const [from, to] = [old.indexOf(begin), old.indexOf(end)];
  const content = from >= 0 && to > from
    ? Buffer.concat([old.subarray(0, from), block, old.subarray(to + Buffer.byteLength(end))])
    : Buffer.concat([block, old]);
  if (content.equals(old)) return;
  if (content.length === 0) return await Deno.remove(excludeFile);
  const path = await Deno.realPath(excludeFile).catch(ifMissing) ?? excludeFile;
  await writeAtomically(path, content, { mode: (await Deno.stat(path).catch(ifMissing))?.mode ?? 0o644 });
}

async function lockBeside(file: string): Promise<AsyncDisposable> {
  for (const deadline = Date.now() + LOCK_PATIENCE_MS; Date.now() < deadline; await sleep(20)) {
    const lock = await tryLockFile(`${file}.devproxy-lock`);
    if (lock) return { [Symbol.asyncDispose]: lock.release };
  }
  throw new Problem(
    `Cannot edit ${file}: another devproxy isolate is editing it.`,
    "run this again once that has ended.",
  );
}

/** A failure is never taken for "not tracked", which would let a tracked file be changed. */
async function git(folder: string, ...args: string[]): Promise<string> {
  const { ok, stdout, stderr } = await attempt("git", args, { cwd: folder });
  if (ok) return stdout;
  throw new Problem(
    `Cannot ask git about ${folder}: ${stderr.split("\n")[0]}`,
    `run devproxy isolate as the folder's owner, once this works: ${shellCommandIn(folder, ["git", "status"])}`,
  );
}
