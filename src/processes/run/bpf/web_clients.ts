// Recognises curl and browsers, which turn every .localhost name into 127.0.0.1 or ::1 by themselves. The address that
// they connect to does not say which project they mean.
import { call, type Code, equal, load, type Memory, move, pointTo, R1, R2, R3, R4, R5, STACK } from "./assembler.ts";
import { store, when } from "./assembler.ts";

/** The threads that connect: curl's, Chromium's in each of its process layouts, Firefox's and WebKit's. */
const THREADS = ["curl", "Chrome_ChildIOT", "Chrome_IOThread", "NetworkService", "Socket Thread", "WebKitNetworkPr"];

const NAME_BYTES = 16;
const nameWord = (index: number): Memory => [STACK, -48 + 4 * index];
const WORDS = [R2, R3, R4, R5];

/** Reads the calling thread's name, padded with zeros. That takes Linux 6.1, and since 6.16 also CAP_PERFMON. */
export const readThreadName: Code = [
  // Some kernels, such as Debian's 6.1, leave the bytes after a short name as they were.
  WORDS.map((_, index) => store(nameWord(index), 0)),
  [pointTo(R1, nameWord(0)), move(R2, NAME_BYTES), call("get_current_comm")],
];

export function whenWebClient(...body: Code[]): Code {
  return [
    readThreadName,
    WORDS.map((word, index) => load(word, nameWord(index))),
    move(R1, 0),
    THREADS.map((name) => when(wordsOf(name).map((word, index) => equal(WORDS[index], word)), move(R1, 1))),
    when(equal(R1, 1), body),
  ];
}

function wordsOf(name: string): number[] {
  return [...new Int32Array(new TextEncoder().encode(name.padEnd(NAME_BYTES, "\0")).buffer)];
}
