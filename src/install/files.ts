// Writes and removes the files of an installation, and never one that someone else wrote.
import { Buffer } from "node:buffer";
import { rmdir } from "node:fs/promises";
import { dirname } from "node:path";
import { ifMissing, Problem, reason } from "../system/errors.ts";
import { draftPath, writeAtomically } from "../system/files.ts";
import { version } from "../system/version.ts";
import { installed, SIGNATURE, TEXT_FILE_PATHS, type TextFile } from "./layout.ts";
import { exists, type InstallRecord, recordFolders, type Report } from "../state/install_record.ts";

/** The single file that this process was started from. */
export function ownExecutable(): string {
  const path = Deno.build.standalone ? Deno.execPath() : Deno.env.get("_DEVPROXY_EXECUTABLE");
  if (path) return path;
  throw new Problem("Cannot install a devproxy that runs from its sources.", "scripts/install.sh");
}

/** Throws before anything has changed, if installing would overwrite someone's own work. */
export async function refuseForeignFiles(files: TextFile[]): Promise<void> {
  for (const { path } of files) {
    if (!await exists(path) || await isOurs(path)) continue;
    const masked = await Deno.readLink(path).catch(() => {}) === "/dev/null";
    throw new Problem(
      `Cannot install: ${path} is in the way, and devproxy did not write it. Nothing was changed.`,
      masked && path === installed.unit ? "sudo systemctl unmask devproxy" : `sudo mv ${path} ~/`,
    );
  }
}

export async function placeExecutable(bytes: Uint8Array, record: InstallRecord, report: Report): Promise<void> {
  const present = await Deno.readFile(installed.executable).catch(ifMissing);
  if (present && Buffer.compare(present, bytes) === 0) return;
  record.placedExecutable = true;
  await write({ path: installed.executable, content: bytes, mode: 0o755 }, record);
  report(`${present ? "Replaced" : "Wrote"} ${installed.executable}, version ${version}`);
}

export async function placeFiles(files: TextFile[], record: InstallRecord, report: Report): Promise<void> {
  for (const { path, text, mode } of files) {
    const present = await Deno.readTextFile(path).catch(ifMissing);
    if (present === text) continue;
    await write({ path, content: text, mode }, record);
    report(`${present === undefined ? "Wrote" : "Replaced"} ${path}`);
  }
  // What `systemctl enable` does, but this needs no systemctl.
  if (await exists(installed.bootLink)) return;
  await recordFolders(record, installed.bootLink);
  await makeFolder(dirname(installed.bootLink));
  await Deno.symlink(installed.unit, installed.bootLink);
  report(`Linked ${installed.bootLink}`);
}

export async function removeFiles(record: InstallRecord, report: Report): Promise<void> {
  if (await isOurs(installed.unit) || !await exists(installed.unit)) await remove(installed.bootLink, report);
  for (const path of TEXT_FILE_PATHS) {
    if (await isOurs(path)) await remove(path, report);
  }
  if (record.placedExecutable) await remove(installed.executable, report);
  for (const path of [installed.executable, ...TEXT_FILE_PATHS]) await remove(draftPath(path), report);
}

/** Everyone can read what this creates, whatever the caller's umask. */
export async function makeFolder(folder: string): Promise<void> {
  if (await exists(folder)) return;
  await makeFolder(dirname(folder));
  await Deno.mkdir(folder);
  await Deno.chmod(folder, 0o755);
}

/** Deepest first. A folder that has come to hold something else stays. */
export async function removeEmptyFolders(folders: string[]): Promise<void> {
  for (const folder of folders.toSorted((a, b) => b.length - a.length)) await rmdir(folder).catch(() => {});
}

/** Removes a file, a link or a whole folder, if it is there. */
export async function remove(path: string, report: Report): Promise<void> {
  if (!await exists(path)) return;
  await Deno.remove(path, { recursive: true });
  report(`Removed ${path}`);
}

async function isOurs(path: string): Promise<boolean> {
  const info = await Deno.lstat(path).catch(ifMissing);
  return Boolean(info?.isFile) && (await Deno.readTextFile(path)).includes(SIGNATURE);
}

async function write(
  { path, content, mode }: { path: string; content: string | Uint8Array; mode: number },
  record: InstallRecord,
): Promise<void> {
  await recordFolders(record, path);
  await makeFolder(dirname(path)).then(() => writeAtomically(path, content, { mode })).catch((error) => {
    throw new Problem(
      `Cannot write ${path}: ${reason(error)}.`,
      `make sure that ${dirname(path)} is writable and has space, then install again.`,
    );
  });
}
