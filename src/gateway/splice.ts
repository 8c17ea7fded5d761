// Moves bytes from one socket to another without copying them, through a pipe.
import { setImmediate } from "node:timers/promises";
import { checked, libc, O_CLOEXEC, O_NONBLOCK, SOL_SOCKET } from "../system/libc.ts";
import { unlessBlocked } from "../system/raw_socket.ts";
import type { Peer } from "./peer.ts";

const SPLICE_F_NONBLOCK = 2;
const F_SETPIPE_SZ = 1031;
const SO_SNDBUFFORCE = 32;
/** Lets a transfer go on while its reader is off the processor. Only bytes in transit take memory. */
const SEND_BYTES = 8 * 1024 * 1024;
/** The most that a pipe may hold without privilege. */
const PIPE_BYTES = 1024 * 1024;
/**
 * Only a stream that has moved this much gets so large a pipe. 64 of them use up fs.pipe-user-pages-soft, even when
 * empty, and then every new pipe of the same user holds only 8 KB, in containers too.
 */
const ENLARGE_AFTER_BYTES = 4 * PIPE_BYTES;
/** A transfer that has just moved this much at once is likely to have more. */
const BULK_BYTES = 16 * 1024;
/** A bulk transfer collects this much before it passes it on, since each write may have to wake the reader. */
const BATCH_BYTES = 512 * 1024;
/** Too short for Docker to fill a socket's buffer. */
const PAUSE_MICROSECONDS = 100;
/** After this many pauses with no progress, it is time to wait for epoll. */
const PAUSES = 3;
/** How long a bulk transfer may keep the thread, before other work has a turn. */
const TURN_MS = 5;

/**
 * Runs until `from` ends. If it is interrupted, what was in the pipe is back in `from.received`. An `interactive` reader
 * gets no large send buffer, since a terminal would go on scrolling through it after Ctrl-C.
 */
export async function spliceAll(from: Peer, to: Peer, { interactive = false } = {}): Promise<void> {
  const ends = new Int32Array(2);
  checked("pipe2", libc().pipe2(ends, O_CLOEXEC | O_NONBLOCK));
  const [outlet, inlet] = ends;
  let piped = 0;
  let untilEnlarged = ENLARGE_AFTER_BYTES;
  const pace = new Pace();
  const take = (): number | undefined => splice(from.socket.fd, inlet, PIPE_BYTES);
  const fill = (): number | undefined => pace.move(take);
  const drain = (): number | undefined => pace.move(() => splice(outlet, to.socket.fd, piped));
  try {
    while ((piped = await from.socket.whenReadable(fill)) > 0) {
      if (untilEnlarged > 0 && (untilEnlarged -= piped) <= 0) {
        enlargeBuffers(inlet, interactive ? undefined : to.socket.fd);
      }
      try {
        while (untilEnlarged <= 0 && piped < BATCH_BYTES && pace.isBulk && pace.hasTurn) {
          const more = pace.afterPause(take);
          if (!more) break;
          piped += more;
        }
      } finally {
        // Also if the writer has reset the connection: what it sent before that still counts.
        while (piped > 0) piped -= await to.socket.whenWritable(drain);
      }
      if (!pace.hasTurn) await pace.nextTurn();
    }
  } finally {
    const left = new Uint8Array(piped);
    libc().read(outlet, left, BigInt(piped));
    from.received = left;
    for (const fd of ends) libc().close(fd);
  }
}

/**
 * A wait through epoll crosses threads, which costs more than splicing the 32 KB that Docker writes at a time. So a
 * bulk transfer first pauses this thread for a moment, and then moves several writes at once.
 */
class Pace {
  #bulkUntil = 0;
  #turnEnds = 0;

  get isBulk(): boolean {
    return performance.now() < this.#bulkUntil;
  }

  get hasTurn(): boolean {
    return performance.now() < this.#turnEnds;
  }

  /** The attempt's count, or nothing if it is time to wait for epoll. */
  move(attempt: () => number | undefined): number | undefined {
    const count = this.#note(attempt());
    return count ?? (this.isBulk ? this.afterPause(attempt) : undefined);
  }

  afterPause(attempt: () => number | undefined): number | undefined {
    let count;
    for (let pauses = 0; count === undefined && pauses < PAUSES; pauses++) {
      libc().usleep(PAUSE_MICROSECONDS);
      count = this.#note(attempt());
    }
    if (count === undefined) this.#bulkUntil = 0;
    return count;
  }

  /** Lets other work run, without the wait for epoll. */
  async nextTurn(): Promise<void> {
    await setImmediate();
    this.#turnEnds = performance.now() + TURN_MS;
  }

  #note(count?: number): number | undefined {
    if ((count ?? 0) >= BULK_BYTES) this.#bulkUntil = performance.now() + TURN_MS;
    return count;
  }
}

/** Either may be refused, which costs only speed. */
function enlargeBuffers(pipe: number, socket?: number): void {
  libc().fcntl(pipe, F_SETPIPE_SZ, PIPE_BYTES);
  if (socket !== undefined) libc().setsockopt(socket, SOL_SOCKET, SO_SNDBUFFORCE, Int32Array.of(SEND_BYTES), 4);
}

function splice(from: number, to: number, count: number): number | undefined {
  return unlessBlocked("splice", libc().splice(from, null, to, null, BigInt(count), SPLICE_F_NONBLOCK));
}
