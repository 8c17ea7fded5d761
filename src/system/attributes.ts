// Who may use a file, beyond its owner and mode: its ACL and its security label. Both are extended attributes.
import { Buffer } from "node:buffer";
import { checked, libc } from "./libc.ts";

const ACL = "system.posix_acl_access";
const LABELS = ["security.selinux", "security.SMACK64"];
/** The kernel's limit for one attribute. */
const MAX_BYTES = 64 * 1024;

/** The kinds of entry in an ACL, in the order that the kernel demands (linux/posix_acl.h). */
const TAG = { owner: 0x01, user: 0x02, ownGroup: 0x04, group: 0x08, mask: 0x10, others: 0x20 };
const ACL_VERSION = 2;

/** A user or a group, and its rights as three bits of a mode. */
export interface Grant {
  id: number;
  rights: number;
}

/** What an ACL says beyond the file's mode. */
export interface Acl {
  ownGroup: number;
  users: Grant[];
  groups: Grant[];
}

/** Gives a file that will replace another the same ACL and label. */
export function copyAccessAttributes(from: string, to: string): void {
  for (const name of [...LABELS, ACL]) {
    const value = read(from, name);
    if (value && !read(to, name)?.equals(value)) write(to, name, value);
  }
}

/** Nothing for a file whose mode says it all. */
export function readAcl(path: string): Acl | undefined {
  const acl = read(path, ACL);
  if (!acl) return undefined;
  const tagged = (tag: number): Grant[] =>
    Array.from({ length: (acl.length - 4) / 8 }, (_, index) => 4 + 8 * index)
      .filter((at) => acl.readUInt16LE(at) === tag)
      .map((at) => ({ rights: acl.readUInt16LE(at + 2), id: acl.readUInt32LE(at + 4) }));
  return { ownGroup: tagged(TAG.ownGroup)[0].rights, users: tagged(TAG.user), groups: tagged(TAG.group) };
}

/**
 * Sets a file's mode, and lets these users and groups in besides. With none, the file has no ACL afterwards. Any owner
 * may do this, with no capability.
 */
export function writeAcl(path: string, mode: number, { users, groups }: Omit<Acl, "ownGroup">): void {
  const named = (tag: number, grants: Grant[]): number[][] =>
    grants.toSorted((a, b) => a.id - b.id).map(({ id, rights }) => [tag, rights, id]);
  const mask = [...users, ...groups].reduce((all, { rights }) => all | rights, mode >> 3 & 7);
  const entries = [
    [TAG.owner, mode >> 6 & 7],
    ...named(TAG.user, users),
    [TAG.ownGroup, mode >> 3 & 7],
    ...named(TAG.group, groups),
    ...users.length + groups.length > 0 ? [[TAG.mask, mask]] : [],
    [TAG.others, mode & 7],
  ];
  const acl = Buffer.alloc(4 + 8 * entries.length);
  acl.writeUInt32LE(ACL_VERSION);
  for (const [index, [tag, rights, id = 0]] of entries.entries()) {
    acl.writeUInt16LE(tag, 4 + 8 * index);
    acl.writeUInt16LE(rights, 6 + 8 * index);
    acl.writeUInt32LE(id, 8 + 8 * index);
  }
  write(path, ACL, acl);
}

/** Nothing where the file has no such attribute, or its file system none at all. */
function read(path: string, name: string): Buffer<ArrayBuffer> | undefined {
  const value = Buffer.alloc(MAX_BYTES);
  const size = libc().getxattr(Buffer.from(`${path}\0`), Buffer.from(`${name}\0`), value, BigInt(MAX_BYTES));
  return size < 0 ? undefined : value.subarray(0, size);
}

function write(path: string, name: string, value: Buffer<ArrayBuffer>): void {
  const result = libc().setxattr(Buffer.from(`${path}\0`), Buffer.from(`${name}\0`), value, BigInt(value.length), 0);
  checked("setxattr", result);
}
