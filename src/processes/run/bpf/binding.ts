// The kernel programs that move what a program binds on localhost or a wildcard to its project's addresses.
import { add, call, type Code, exit, load, move, or, store, subtract, toNetworkPort } from "./assembler.ts";
import { below, differs, equal, found, has, lacks, missing, R0, R1, R2, R3, when } from "./assembler.ts";
import { ENTRY, FLAG } from "./port_table.ts";
import {
  ADDRESS,
  ASKED,
  begin,
  CALL,
  CONTEXT,
  findNotes,
  IPV6,
  KEY,
  lookUp,
  lookUpPort,
  NOTE,
  NOTES,
  onlyLocalhost,
  onlyTcpAndUdp,
  proceed,
  readNotes,
  recordTime,
  saveNotes,
  type Setting,
  SOCKET,
  type SocketFamily,
  WILDCARD,
  writeAddress,
  writeAsked,
} from "./steps.ts";

const EADDRINUSE = 98;
const [SOL_IPV6, IPV6_V6ONLY] = [41, 26];
/** How long a port that the kernel picked counts as picked, in nanoseconds. It must fit in 31 bits. */
const PICKED_FOR = 2_000_000_000;

export function bind(family: SocketFamily, setting: Setting): Code {
  const { addresses, picked, lastBind } = setting;
  const wantsAllOfIpv6Alone = [equal(ASKED, IPV6 | WILDCARD), has(NOTES, NOTE.wantsV6Only)];
  return [
    [begin(setting), onlyTcpAndUdp, onlyLocalhost(family), readNotes(setting)],

    // Port 0 stays: the kernel picks a port that nobody else has.
    load(R1, CALL.port),
    when(equal(R1, 0), or(NOTES, NOTE.awaitsPort), saveNotes(setting), proceed),

    // So does a port that it has just picked. Programs bind that again for the other family, or after a test bind.
    [store(KEY, R1), lookUp(picked)],
    when(
      found(R0),
      [load(ADDRESS, [R0, 0, 8]), call("ktime_get_ns"), subtract(R0, ADDRESS)],
      // Without IPV6_V6ONLY, which `setsockopt` withheld, :: would collide with the program's own 0.0.0.0.
      when(below(R0, PICKED_FOR), when(wantsAllOfIpv6Alone, move(ASKED, IPV6), writeAsked(family)), proceed),
    ),

    // A port that one of the project's containers publishes is in use, as it would be without devproxy.
    lookUpPort(setting),
    when(found(R0), load(R1, [R0, ENTRY.flags]), when(has(R1, FLAG.published), fail(EADDRINUSE, setting))),

    // A socket that takes only IPv6 gets an address of its own, so that an IPv4 socket can have the same port.
    move(ADDRESS, addresses.ipv4),
    when(equal(ASKED, IPV6), move(ADDRESS, addresses.ipv6)),
    when(wantsAllOfIpv6Alone, move(ADDRESS, addresses.ipv6)),
    writeAddress(family, ADDRESS),

    [or(NOTES, NOTE.bound), or(NOTES, ASKED), saveNotes(setting)],
    [store(KEY, 0), recordTime(lastBind)],
    proceed,
  ];
}

/** Records the port that the kernel picked for a bind to port 0. Here the context is the socket itself. */
export function postBind(setting: Setting): Code {
  return [
    [move(CONTEXT, R1), move(R2, CONTEXT), findNotes(setting), when(missing(R0), proceed)],
    [load(NOTES, [R0, 0]), when(lacks(NOTES, NOTE.awaitsPort), proceed)],
    [load(R1, [CONTEXT, SOCKET.localPort]), toNetworkPort(R1), store(KEY, R1), recordTime(setting.picked)],
    proceed,
  ];
}

/** Offsets in `struct bpf_sockopt`. */
const OPTION = { socket: 0, value: 8, valueEnd: 16, level: 24, name: 28, length: 32 };

/** A socket with IPV6_V6ONLY could not bind an IPv4-mapped address. So the wish is noted, and the option stays off. */
export function setsockopt(setting: Setting): Code {
  // A length of 0 has the kernel read the caller's own value. The copy that a program sees ends after one page.
  const untouched = [store([CONTEXT, OPTION.length], 0), proceed];
  const value = ADDRESS;
  return [
    [move(CONTEXT, R1), load(R1, [CONTEXT, OPTION.level]), when(differs(R1, SOL_IPV6), untouched)],
    [load(R1, [CONTEXT, OPTION.name]), when(differs(R1, IPV6_V6ONLY), untouched)],
    [move(R1, CONTEXT), call("get_netns_cookie"), when(differs(R0, setting.network), untouched)],

    [load(value, [CONTEXT, OPTION.value, 8]), load(R2, [CONTEXT, OPTION.valueEnd, 8]), move(R3, value), add(R3, 4)],
    when(below(R2, R3), untouched),
    [load(R2, [CONTEXT, OPTION.socket, 8]), findNotes(setting, { create: true }), when(missing(R0), untouched)],

    // The option can only be set before a bind, when nothing else has been noted.
    [store([R0, 0], 0), load(R2, [value, 0]), when(differs(R2, 0), store([R0, 0], NOTE.wantsV6Only))],
    store([value, 0], 0),
    proceed,
  ];
}

/** Before Linux 6.1 the error is always EPERM. */
export function fail(errno: number, { setsErrors }: Pick<Setting, "setsErrors">): Code {
  return [setsErrors ? [move(R1, -errno), call("set_retval")] : [], exit(0)];
}
