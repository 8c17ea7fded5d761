// The kernel programs that lead what a program sends to localhost to its own project, if that has the port.
import { WEB_RELAY_ADDRESS } from "../../../plan/run/addresses.ts";
import { and, call, type Code, load, type Memory, move, or, pointTo, shiftLeft, store } from "./assembler.ts";
import { differs, equal, found, has, missing, R0, R1, R2, R3, R4, R5, STACK, when } from "./assembler.ts";
import { fail } from "./binding.ts";
import { ENTRY, FLAG, networkPort, type ServerAddress } from "./port_table.ts";
import {
  ADDRESS,
  ASKED,
  begin,
  CALL,
  CONTEXT,
  findNotes,
  forget,
  ipv4 as toNumber,
  IPV6,
  lookUpPort,
  LOOPBACK,
  NOTE,
  NOTES,
  onlyLocalhost,
  onlyTcpAndUdp,
  proceed,
  PROTOCOLS,
  readNotes,
  saveNotes,
  type Setting,
  SOCKET,
  type SocketFamily,
  writeAddress,
  writeAsked,
} from "./steps.ts";
import { whenWebClient } from "./web_clients.ts";

/** `struct bpf_sock_tuple`, for IPv4: two addresses, then two ports. */
const tuple = (offset: number): Memory => [STACK, -32 + offset];
const TUPLE_BYTES = 12;
const CURRENT_NETWORK = -1;
const DISCARD_PORT = 9;
const ECONNREFUSED = 111;

/** For `connect`, and for `sendmsg` over IPv4. */
export function redirect(family: SocketFamily, setting: Setting): Code {
  const { ipv4, ipv6, project } = setting.addresses;
  const sendTo = (address: number): Code => [
    writeAddress(family, address),
    [readNotes(setting), forget(NOTE.peerIsIpv6), or(NOTES, NOTE.redirected)],
    [when(has(ASKED, IPV6), or(NOTES, NOTE.peerIsIpv6)), saveNotes(setting)],
    proceed,
  ];
  const refuseIfTaken = when(has(R1, FLAG.taken), fail(ECONNREFUSED, setting));
  return [
    [begin(setting), onlyTcpAndUdp, onlyLocalhost(family)],
    setting.readsNames ? relayWebClients(family, setting) : [],

    // The project's own programs come first, the asked family before the other. The kernel knows of a listener from
    // the moment that `listen` returns, well before the daemon does.
    when(has(ASKED, IPV6), whenOwnServer("ipv6", setting, sendTo(ipv6))),
    whenOwnServer("ipv4", setting, sendTo(ipv4)),
    whenOwnServer("ipv6", setting, sendTo(ipv6)),

    // Any other port of the project is served on its address, or refused there while its service is stopped.
    [lookUpPort(setting), when(found(R0), load(R1, [R0, ENTRY.flags]), refuseIfTaken, sendTo(project))],

    // The rest is for the machine's localhost.
    proceed,
  ];
}

/**
 * Sends curl and browsers to the port's relay, where the daemon reads which project they name. They go on as any other
 * program does if the relay is gone, as after a crash, or if the server is, so that they are still refused.
 */
function relayWebClients(family: SocketFamily, setting: Setting): Code {
  const relay = toNumber(WEB_RELAY_ADDRESS);
  const relayPort: Memory = [STACK, -52];
  const sendToRelay = [writeAddress(family, relay), load(R2, relayPort), store(CALL.port, R2), proceed];
  const tryRelay = [findListener(relay, { port: relayPort }), when(equal(ADDRESS, relay), sendToRelay)];
  const ifServed = [
    [lookUpPort(setting), when(found(R0), load(R1, [R0, ENTRY.flags]), when(has(R1, FLAG.published), tryRelay))],
    [whenOwnServer("ipv4", setting, tryRelay), whenOwnServer("ipv6", setting, tryRelay)],
  ];
  return [
    [lookUpPort(setting), move(R2, 0), when(found(R0), load(R2, [R0, ENTRY.otherPort])), store(relayPort, R2)],
    [load(R1, CALL.protocol), when([equal(R1, PROTOCOLS.tcp), differs(R2, 0)], whenWebClient(ifServed))],
  ];
}

/**
 * For `sendmsg` over IPv6, which Linux (6.18) does not let a program turn into IPv4. A datagram for one of the project's
 * ports goes to a relay of the daemon's on ::1 instead. Until that is open, it is lost rather than sent to a stranger.
 */
export function redirectToRelay(setting: Setting): Code {
  const sendToPort = [move(ASKED, IPV6), writeAsked(6), store(CALL.port, R2), proceed];
  const discard = [move(R2, networkPort(DISCARD_PORT)), sendToPort];
  return [
    [begin(setting), onlyTcpAndUdp, onlyLocalhost(6)],
    lookUpPort(setting),
    when(missing(R0), whenOwnServer("ipv4", setting, discard), whenOwnServer("ipv6", setting, discard), proceed),
    [load(R2, [R0, ENTRY.otherPort]), when(equal(R2, 0), discard)],
    sendToPort,
  ];
}

/**
 * Runs `body` if a server of the project's commands has the call's port on this address. Any local user can bind there
 * too, so the socket must be one that `bind` moved. The notes of a socket that was moved under an earlier daemon are
 * lost, and there the port table has the daemon's word.
 */
function whenOwnServer(on: ServerAddress, setting: Setting, body: Code): Code {
  const isOwn: Memory = [STACK, -56];
  const checkNotes = [
    [move(R2, R0), findNotes(setting)],
    when(found(R0), load(R1, [R0, 0]), when(has(R1, NOTE.bound), store(isOwn, 1))),
  ];
  return [
    [lookUpPort(setting), move(R2, 0), when(found(R0), load(R2, [R0, ENTRY.flags])), and(R2, FLAG[on])],
    [store(isOwn, R2), findListener(setting.addresses[on], { inspect: checkNotes }), load(R1, isOwn)],
    when([equal(ADDRESS, setting.addresses[on]), differs(R1, 0)], body),
  ];
}

/**
 * Sets ADDRESS to that of the socket which would get a packet for `address`, or to 0 if there is none or it is on a
 * wildcard. `inspect` gets the socket in R0.
 */
function findListener(address: number, { port = CALL.port, inspect = [] }: { port?: Memory; inspect?: Code }): Code {
  const socket: Memory = [STACK, -64, 8];
  const search = (helper: "sk_lookup_tcp" | "sk_lookup_udp"): Code => [
    [move(R1, CONTEXT), pointTo(R2, tuple(0)), move(R3, TUPLE_BYTES), move(R4, CURRENT_NETWORK), move(R5, 0)],
    call(helper),
    when(
      found(R0),
      [load(ADDRESS, [R0, SOCKET.localIpv4]), store(socket, R0), inspect],
      [load(R1, socket), call("sk_release")],
    ),
  ];
  return [
    [store(tuple(0), LOOPBACK), store(tuple(4), address)],
    [load(R1, port), shiftLeft(R1, 16), store(tuple(8), R1)],
    move(ADDRESS, 0),
    [load(R1, CALL.protocol), when(equal(R1, PROTOCOLS.tcp), search("sk_lookup_tcp"))],
    [load(R1, CALL.protocol), when(equal(R1, PROTOCOLS.udp), search("sk_lookup_udp"))],
  ];
}
