// Reads /proc through libc. A search makes thousands of these calls and expects many to fail, and Deno's own cost
// several times as much, most of all when they throw.
import { Buffer } from "node:buffer";
import { lastError, libc, O_CLOEXEC } from "../../system/libc.ts";

const path = Buffer.alloc(64);
const content = Buffer.alloc(32 * 1024);
const SYS_GETDENTS64 = Deno.build.arch === "x86_64" ? 217n : 61n;
const CAPACITY = BigInt(content.length);

function terminated(text: string): Buffer<ArrayBuffer> {
  for (let at = 0; at < text.length; at++) path[at] = text.charCodeAt(at);
  path[text.length] = 0;
  return path;
}

/** The entries of a folder that are numbers, or why it cannot be listed. */
function numbersIn(folder: string): number[] | "gone" | "forbidden" {
  const descriptor = libc().open(terminated(folder), O_CLOEXEC);
  if (descriptor < 0) return ["ENOENT", "ESRCH"].includes(lastError()) ? "gone" : "forbidden";
  const numbers: number[] = [];
  for (let length; (length = libc().syscall(SYS_GETDENTS64, BigInt(descriptor), content, CAPACITY)) > 0;) {
    // Each `linux_dirent64` has its length at byte 16, and its name at byte 19.
    for (let entry = 0; entry < length; entry += content.readUInt16LE(entry + 16)) {
      const number = digitsAt(entry + 19);
      if (number !== undefined) numbers.push(number);
    }
  }
  libc().close(descriptor);
  return numbers;
}

function digitsAt(start: number): number | undefined {
  let [number, at] = [0, start];
  while (content[at] >= 0x30 && content[at] <= 0x39) number = number * 10 + content[at++] - 0x30;
  return at > start ? number : undefined;
}

/** Newest first, also after the ids have wrapped around. */
export function processIds(): number[] {
  const ids = numbersIn("/proc");
  if (typeof ids === "string") return [];
  const last = Number(readText("/proc/loadavg")?.split(" ").at(-1) ?? Infinity);
  const wrap = ids.findIndex((id) => id > last);
  return (wrap < 0 ? ids : [...ids.slice(wrap), ...ids.slice(0, wrap)]).reverse();
}

/** Highest first, which a new socket usually is. */
export function descriptorsOf(pid: number): number[] | "gone" | "forbidden" {
  const descriptors = numbersIn(`/proc/${pid}/fd`);
  return typeof descriptors === "string" ? descriptors : descriptors.reverse();
}

/** Their ids serve in /proc as a process's does, although it does not list them. */
export function otherThreadsOf(pid: number): number[] {
  const threads = numbersIn(`/proc/${pid}/task`);
  return typeof threads === "string" ? [] : threads.filter((thread) => thread !== pid);
}

/** The inode of the socket behind a descriptor, or 0 for anything else. */
export function socketAt(pid: number, descriptor: number): number | "forbidden" {
  const length = libc().readlink(terminated(`/proc/${pid}/fd/${descriptor}`), content, CAPACITY);
  if (length < 0) return lastError() === "EACCES" ? "forbidden" : 0;
  // The link reads `socket:[INODE]`.
  return length > 9 && content[0] === 0x73 && content[7] === 0x5b ? digitsAt(8) ?? 0 : 0;
}

export function workingDirectoryOf(pid: number): string | undefined {
  const length = libc().readlink(terminated(`/proc/${pid}/cwd`), content, CAPACITY);
  // Where a deleted directory was still says whose it is.
  return length < 0 ? undefined : content.toString("utf8", 0, length).replace(/ \(deleted\)$/, "");
}

export function userOf(pid: number): number | undefined {
  const uid = /^Uid:\s+\d+\s+(\d+)/m.exec(readText(`/proc/${pid}/status`) ?? "")?.[1];
  return uid === undefined ? undefined : Number(uid);
}

export function readText(file: string): string | undefined {
  try {
    return Deno.readTextFileSync(file);
  } catch {
    return undefined;
  }
}
