// Replaces this process with a command. From then on its signals, job control and exit code are the command's own.
import { lastError, libc, SystemError } from "../../system/libc.ts";
import { setOpenFileLimit } from "../../system/open_files.ts";
import type { Inheritance } from "./inheritance.ts";

const [SIG_DFL, SIG_IGN] = [0n, 1n];
const SIG_SETMASK = 2;
const SIGNALS = 64;

/** Returns only by throwing. Deno's own descriptors close by themselves. */
export function exec(command: string[], inheritance: Inheritance): never {
  const { environment, ignoredSignals, blockedSignals, openFiles } = inheritance;
  const words = command.map((word) => new TextEncoder().encode(word));
  const [program, argv, envp] = [Uint8Array.of(...words[0], 0), stringArray(words), stringArray(environment)];

  if (openFiles !== undefined) setOpenFileLimit(openFiles);
  for (let signal = 1; signal <= SIGNALS; signal++) {
    libc().signal(signal, ignoredSignals >> BigInt(signal - 1) & 1n ? SIG_IGN : SIG_DFL);
  }
  const mask = new BigUint64Array(16);
  mask[0] = blockedSignals;
  libc().sigprocmask(SIG_SETMASK, mask, null);

  libc().execvpe(program, argv, envp);
  throw new SystemError("exec", lastError());
}

/** A C array of strings that ends in NULL, with the strings behind it in the same buffer. */
function stringArray(strings: Uint8Array[]): Uint8Array<ArrayBuffer> {
  let offset = (strings.length + 1) * 8;
  const bytes = new Uint8Array(new ArrayBuffer(strings.reduce((size, { length }) => size + length + 1, offset)));
  const start = Deno.UnsafePointer.value(Deno.UnsafePointer.of(bytes));
  strings.forEach((string, index) => {
    new DataView(bytes.buffer).setBigUint64(index * 8, start + BigInt(offset), true);
    bytes.set(string, offset);
    offset += string.length + 1;
  });
  return bytes;
}
