// Who may use a file, going by its mode, its ACL and the folders that lead to it. Root always may.
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { type Grant, readAcl } from "./attributes.ts";
import { upwards } from "./upwards.ts";

export const [READ, WRITE, ENTER] = [4, 2, 1];
const STICKY_AND_OPEN = 0o1002;

export interface Access {
  everyone: boolean;
  users: number[];
  groups: number[];
}

/** Where a mix of grants and denials cannot be put this simply, the answer errs towards fewer users. */
export function whoMay(right: number, path: string): Access {
  const real = Deno.realPathSync(path);
  return withinFolder(grantedOn(real, right), dirname(real));
}

/** Those of `access` who can also reach the inside of a folder. */
export function withinFolder(access: Access, folder: string): Access {
  return upwards(folder).map((above) => grantedOn(above, ENTER)).reduce(both, access);
}

export function admits({ everyone, users, groups }: Access, uid: number): boolean {
  return everyone || uid === 0 || users.includes(uid) || groupsOf(uid).some((gid) => groups.includes(gid));
}

/**
 * Whether another user may have put a file in a folder such as /tmp, where everyone can. Linux's
 * `fs.protected_symlinks` draws the same line.
 */
export function isPlanted(file: Deno.FileInfo, folder: Deno.FileInfo): boolean {
  return (folder.mode! & STICKY_AND_OPEN) === STICKY_AND_OPEN && file.uid !== folder.uid;
}

function grantedOn(path: string, right: number): Access {
  const { mode, uid, gid } = Deno.statSync(path);
  const { users = [], groups = [], ownGroup = mode! >> 3 } = readAcl(path) ?? {};
  // With an ACL, the mode's group bits are a mask over every grant but the owner's and the others'.
  const masked = ({ id, rights }: Grant): Grant => ({ id, rights: rights & mode! >> 3 });
  const grants = {
    users: [{ id: uid!, rights: mode! >> 6 }, ...users.map(masked)],
    groups: [{ id: gid!, rights: ownGroup }, ...groups].map(masked),
  };
  const has = ({ rights }: Pick<Grant, "rights">): boolean => (rights & right) !== 0;
  return {
    everyone: [{ rights: mode! }, ...grants.users, ...grants.groups].every(has),
    users: grants.users.filter(has).map(({ id }) => id),
    // A user who is denied by name is kept out whatever their groups, and may be in any of them.
    groups: grants.users.every((user) => user.id === 0 || has(user))
      ? grants.groups.filter(has).map(({ id }) => id)
      : [],
  };
}

function both(one: Access, other: Access): Access {
  if (other.everyone) return one;
  if (one.everyone) return other;
  return {
    everyone: false,
    users: [...new Set([...one.users, ...other.users])].filter((uid) => admits(one, uid) && admits(other, uid)),
    groups: one.groups.filter((gid) => other.groups.includes(gid)),
  };
}

/** A user of a directory service is in no group here. */
function groupsOf(uid: number): number[] {
  const [name, , , ownGroup] = accountLines("/etc/passwd").find((fields) => fields[2] === String(uid)) ?? [];
  if (name === undefined) return [];
  const joined = accountLines("/etc/group").filter(([, , , members = ""]) => members.split(",").includes(name));
  return [ownGroup, ...joined.map(([, , gid]) => gid)].map(Number);
}

export function groupNamed(name: string): number | undefined {
  const gid = accountLines("/etc/group").find((fields) => fields[0] === name)?.[2];
  return gid === undefined ? undefined : Number(gid);
}

function accountLines(path: string): string[][] {
  try {
    return readFileSync(path, "utf8").split("\n").map((line) => line.split(":"));
  } catch {
    return [];
  }
}
