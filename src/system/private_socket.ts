// Makes and removes the Unix sockets that devproxy offers.
import { basename, dirname } from "node:path";
import { type Access, READ, WRITE } from "./access.ts";
import { type Grant, writeAcl } from "./attributes.ts";
import { ifMissing, Problem, reason } from "./errors.ts";
import { log } from "./log.ts";
import { pin } from "./pinned_file.ts";
import { shellCommand } from "./shell.ts";

/** Binds in a folder that no other user can enter, so that the socket has its final owner and mode when it appears. */
export async function bindPrivately<T>(path: string, access: Access, bind: (path: string) => T): Promise<T> {
  const folder = stagingFolder(path);
  await removeStaging(path);
  await Deno.mkdir(folder, { mode: 0o700 });
  try {
    const listener = bind(`${folder}/s`);
    grantSocket(`${folder}/s`, access);
    await removeMountPoint(path);
    await Deno.rename(`${folder}/s`, path);
    return listener;
  } finally {
    await removeStaging(path);
  }
}

/**
 * The first user and the first group own the socket, and an ACL lets the others in. Without CAP_CHOWN the socket stays
 * this process's, and the ACL has them all.
 */
export function grantSocket(path: string, { everyone, users, groups }: Access): void {
  // The settings may put a socket in a folder where its owner could swap it for a link to any file.
  using socket = pin(path, { follow: false });
  if (!Deno.statSync(socket.path).isSocket) throw new Error("it is no longer a socket");
  // The earlier group's rights must not pass to the new one.
  Deno.chmodSync(socket.path, 0o600);
  const changed = tryToChown(socket.path, users[0] ?? 0, groups[0] ?? 0);
  const mode = everyone ? 0o666 : changed && groups.length > 0 ? 0o660 : 0o600;
  const rest = (ids: number[]): Grant[] => ids.slice(changed ? 1 : 0).map((id) => ({ id, rights: READ | WRITE }));
  const named = { users: rest(users), groups: rest(groups) };
  try {
    writeAcl(socket.path, mode, named);
  } catch (error) {
    Deno.chmodSync(socket.path, mode);
    if (everyone || named.users.length + named.groups.length === 0) return;
    log.warn(`Not everyone who may use Docker can use devproxy's sockets. That takes an ACL, and ${reason(error)}.`);
  }
}

function tryToChown(path: string, uid: number, gid: number): boolean {
  try {
    Deno.chownSync(path, uid, gid);
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.PermissionDenied) return false;
    throw error;
  }
}

/** Removes a socket, and what a kill in the middle of binding it left behind. Any other kind of file stays. */
export async function removeSocket(path: string): Promise<void> {
  await removeStaging(path);
  if ((await Deno.lstat(path).catch(ifMissing))?.isSocket) await Deno.remove(path).catch(ifMissing);
}

/** Docker makes an empty folder where a container mounts a path that is missing, such as a socket not yet bound. */
export async function removeMountPoint(path: string): Promise<void> {
  if (!(await Deno.lstat(path).catch(ifMissing))?.isDirectory) return;
  if ((await Array.fromAsync(Deno.readDir(path))).length === 0) return await Deno.remove(path);
  throw new Problem(
    `Cannot make the socket ${path}: a folder with files in it is there.`,
    `move it away: ${shellCommand(["sudo", "mv", path, `${path}.old`])}`,
  );
}

function stagingFolder(path: string): string {
  return `${dirname(path)}/.${basename(path)}.new`;
}

async function removeStaging(path: string): Promise<void> {
  await Deno.remove(stagingFolder(path), { recursive: true }).catch(ifMissing);
}
