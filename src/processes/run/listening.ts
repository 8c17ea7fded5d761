// The sockets that commands listen on, asked of the kernel through sock_diag. Layouts are those of linux/inet_diag.h.
import type { Endpoint, Port, Protocol } from "../../plan/containers.ts";
import { isProgramAddress } from "../../plan/run/addresses.ts";
import { Problem } from "../../system/errors.ts";
import { checked, libc, O_CLOEXEC } from "../../system/libc.ts";
import { type Cgroup, innerIds } from "./cgroups.ts";

export interface ListeningSocket extends Endpoint, Port {
  /** The id of the cgroup in which it was made. */
  cgroup?: number;
}

const [AF_INET, AF_INET6, AF_NETLINK] = [2, 10, 16];
const [SOCK_DGRAM, NETLINK_SOCK_DIAG] = [2, 4];
const SOCK_DIAG_BY_FAMILY = 20;
const DUMP_REQUEST = 0x301;
const INET_DIAG_CGROUP_ID = 21;
const [HEADER_BYTES, REQUEST_BYTES, SOCKET_BYTES] = [16, 56, 72];
/** Each protocol's number, and the state of a socket that waits for clients: TCP_LISTEN, or TCP_CLOSE for UDP. */
const WAITING = { tcp: [6, 10], udp: [17, 7] };

/** Whoever made them: any local user can bind these addresses. */
export function programSockets(): ListeningSocket[] {
  const fd = checked("socket", libc().socket(AF_NETLINK, SOCK_DGRAM | O_CLOEXEC, NETLINK_SOCK_DIAG));
  try {
    const all = (["tcp", "udp"] as const).flatMap((protocol) =>
      [AF_INET, AF_INET6].flatMap((family) => [...dump(fd, family, protocol)])
    );
    return all.filter(({ address }) => isProgramAddress(address));
  } finally {
    libc().close(fd);
  }
}

/** Those that these commands made, each with its command. */
export function socketsOf<T extends Cgroup>(commands: T[]): (ListeningSocket & { command: T })[] {
  return programSockets().flatMap((socket) => {
    const command = commands.find(({ id }) => id === socket.cgroup) ??
      commands.find((it) => innerIds(it).includes(socket.cgroup!));
    return command ? [{ ...socket, command }] : [];
  });
}

let buffer: Uint8Array<ArrayBuffer> | undefined;

function* dump(fd: number, family: number, protocol: Protocol): Generator<ListeningSocket> {
  const [number, state] = WAITING[protocol];
  const request = new Uint32Array((HEADER_BYTES + REQUEST_BYTES) / 4);
  request.set([request.byteLength, DUMP_REQUEST << 16 | SOCK_DIAG_BY_FAMILY, 0, 0, number << 8 | family, 1 << state]);
  checked("send", libc().send(fd, request, BigInt(request.byteLength), 0));

  buffer ??= new Uint8Array(32_768);
  while (true) {
    const received = checked("recv", libc().recv(fd, buffer, BigInt(buffer.length), 0));
    for (let at = 0; at < received;) {
      const length = new DataView(buffer.buffer).getUint32(at, true);
      const message = new DataView(buffer.buffer, at, length);
      if (message.getUint16(4, true) !== SOCK_DIAG_BY_FAMILY) {
        // The last message holds an error number. A kernel may lack IPv6, but it must list IPv4 sockets.
        if (family === AF_INET6 || message.getInt32(HEADER_BYTES, true) === 0) return;
        throw new Problem(`The kernel does not list ${protocol} sockets.`, `sudo modprobe ${protocol}_diag`);
      }
      const address = addressIn(message, family);
      if (address) yield { address, port: message.getUint16(HEADER_BYTES + 4), protocol, cgroup: cgroupIn(message) };
      at += aligned(length);
    }
  }
}

/** An IPv4 address, or the one within an IPv4-mapped one. */
function addressIn(message: DataView, family: number): string | undefined {
  const start = HEADER_BYTES + 8;
  if (family === AF_INET6 && (message.getBigUint64(start) !== 0n || message.getUint32(start + 8) !== 0xffff)) return;
  return [0, 1, 2, 3].map((index) => message.getUint8(start + (family === AF_INET6 ? 12 : 0) + index)).join(".");
}

function cgroupIn(message: DataView): number | undefined {
  for (let at = HEADER_BYTES + SOCKET_BYTES; at < message.byteLength; at += aligned(message.getUint16(at, true))) {
    if (message.getUint16(at + 2, true) === INET_DIAG_CGROUP_ID) return Number(message.getBigUint64(at + 4, true));
  }
}

function aligned(length: number): number {
  return length + 3 & ~3;
}
