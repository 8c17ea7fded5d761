// The one file that calls libc, for what the kernel offers and Deno does not.
import { getSystemErrorName } from "node:util";

/** One missing symbol fails them all, so none may be newer than glibc 2.27, the oldest that Deno runs on. */
export const SYMBOLS = {
  __errno_location: { parameters: [], result: "pointer" },
  accept4: { parameters: ["i32", "pointer", "pointer", "i32"], result: "i32" },
  bind: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  connect: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  epoll_create1: { parameters: ["i32"], result: "i32" },
  epoll_ctl: { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" },
  epoll_wait: { parameters: ["i32", "buffer", "i32", "i32"], result: "i32", nonblocking: true },
  eventfd: { parameters: ["u32", "i32"], result: "i32" },
  eventfd_write: { parameters: ["i32", "u64"], result: "i32" },
  execvpe: { parameters: ["buffer", "buffer", "buffer"], result: "i32" },
  fcntl: { parameters: ["i32", "i32", "i32"], result: "i32" },
  getauxval: { parameters: ["u64"], result: "u64" },
  getpriority: { parameters: ["i32", "u32"], result: "i32" },
  getsockopt: { parameters: ["i32", "i32", "i32", "buffer", "buffer"], result: "i32" },
  getxattr: { parameters: ["buffer", "buffer", "buffer", "usize"], result: "i32" },
  isatty: { parameters: ["i32"], result: "i32" },
  listen: { parameters: ["i32", "i32"], result: "i32" },
  madvise: { parameters: ["usize", "usize", "i32"], result: "i32" },
  open: { parameters: ["buffer", "i32"], result: "i32" },
  pipe2: { parameters: ["buffer", "i32"], result: "i32" },
  prlimit: { parameters: ["i32", "i32", "buffer", "buffer"], result: "i32" },
  read: { parameters: ["i32", "buffer", "usize"], result: "i32" },
  readlink: { parameters: ["buffer", "buffer", "usize"], result: "i32" },
  recv: { parameters: ["i32", "buffer", "usize", "i32"], result: "i32" },
  send: { parameters: ["i32", "buffer", "usize", "i32"], result: "i32" },
  setpriority: { parameters: ["i32", "u32", "i32"], result: "i32" },
  setsockopt: { parameters: ["i32", "i32", "i32", "buffer", "u32"], result: "i32" },
  setxattr: { parameters: ["buffer", "buffer", "buffer", "usize", "i32"], result: "i32" },
  shutdown: { parameters: ["i32", "i32"], result: "i32" },
  signal: { parameters: ["i32", "usize"], result: "usize" },
  sigprocmask: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  socket: { parameters: ["i32", "i32", "i32"], result: "i32" },
  splice: { parameters: ["i32", "pointer", "i32", "pointer", "usize", "u32"], result: "i32" },
  // For bpf, which has no function of its own in libc, and getdents64, which has none before glibc 2.30.
  syscall: { parameters: ["i64", "i64", "buffer", "u64"], result: "i32" },
  usleep: { parameters: ["u32"], result: "i32" },
  write: { parameters: ["i32", "buffer", "usize"], result: "i32" },
} as const satisfies Deno.ForeignLibraryInterface;

export const O_NONBLOCK = 0o4000;
export const SOL_SOCKET = 1;
export const O_CLOEXEC = 0o2000000;

/** The one error that matters here and that Node has no name for. */
const EINPROGRESS = 115;

let errno: Int32Array;
let library: Deno.DynamicLibrary<typeof SYMBOLS> | undefined;

/** Loaded on first use, so that commands that need none of it start sooner. */
export function libc(): Deno.DynamicLibrary<typeof SYMBOLS>["symbols"] {
  if (!library) {
    library = Deno.dlopen("libc.so.6", SYMBOLS);
    // Found once: making a view after a failure could start the collector, whose own calls change the number.
    errno = new Int32Array(Deno.UnsafePointerView.getArrayBuffer(library.symbols.__errno_location()!, 4));
  }
  return library.symbols;
}

/** A failed system call. `code` is the error's name, such as `EPERM`. */
export class SystemError extends Error {
  constructor(call: string, readonly code: string) {
    super(`${call} failed with ${code}`);
  }
}

/** Why the last call failed. Ask straight after it, before anything else can change the answer. */
export function lastError(): string {
  const number = errno[0];
  return number === EINPROGRESS ? "EINPROGRESS" : getSystemErrorName(-number);
}

/** Passes a call's result on, or throws if it is the -1 that means failure. */
export function checked(call: string, result: number): number {
  if (result < 0) throw new SystemError(call, lastError());
  return result;
}
