// A project's programs on the host take part in the plan as one more service, "(host)". They are described as
// containers that publish what they listen on, so that leases, names, localhost and the router need no rules for them.
import { type AskedBinding, type Endpoint, HOST_SERVICE, type Port } from "../containers.ts";
import type { Leases, ProjectLease } from "../leases.ts";
import type { Programs } from "../model.ts";
import { byPort, portKey } from "../order.ts";
import type { Member } from "../ports/candidates.ts";
import { addressOf, WILDCARD } from "../projects/address.ts";
import { programAddresses } from "./addresses.ts";

/** A shell that stays open for weeks may see any number of ports come and go. */
const MAX_CLOSED_PORTS = 64;
const MAX_ENDED = 100;

/**
 * For each project with commands, a running member with the open ports, and a stopped one with those that have been
 * closed. Such a port refuses while its server restarts, and does not pass to another project.
 */
export function programMembers({ commands, sockets }: Programs, leases: ProjectLease[]): Member[] {
  return [...Map.groupBy(commands, ({ project }) => project)].flatMap(([project, [{ started }]]) => {
    const lease = leases.find(({ name }) => name === project);
    const { ipv4, ipv6 } = programAddresses(addressOf(lease?.slot ?? 0));
    const on = (wanted: string): [string, Endpoint & Port][] =>
      sockets.filter((socket) => lease && socket.project === project && socket.address === wanted).map((
        socket,
      ) => [portKey(socket), socket]);
    // Where a program has a socket for each family, the IPv4 one gets what comes from outside.
    const open = new Map([...on(ipv6), ...on(ipv4)]);
    const closed = (lease?.services.find(({ name }) => name === HOST_SERVICE)?.ports ?? [])
      .filter((port) => !open.has(portKey(port))).sort(byPort).slice(0, MAX_CLOSED_PORTS);
    const running: Member = {
      ...asMember(project, [...open.values()], started),
      id: `${project} on the host`,
      running: true,
      bound: [...open.values()].map(({ address, port, protocol }) => (
        { port, protocol, hostAddress: address, hostPort: port }
      )),
    };
    return closed.length > 0 ? [running, asMember(project, closed, started - 1)] : [running];
  });
}

function asMember(project: string, ports: Port[], created: number): Member {
  const asked = ports.map(({ port, protocol }): AskedBinding => (
    { port, protocol, hostAddress: WILDCARD, hostPort: port, moved: true }
  ));
  return {
    id: `${project} on the host, closed`,
    name: `${project} ${HOST_SERVICE}`,
    onHost: true,
    image: "",
    labels: {},
    env: {},
    created,
    running: false,
    member: { project, service: HOST_SERVICE, oneOff: false },
    network: { mode: "own" },
    attachments: [],
    exposed: [],
    asked,
    bound: [],
    mounts: [],
  };
}

/**
 * Gives a project that a command made its folder, and takes away what commands that have ended leased. Of a project
 * that had nothing else only the label is kept, so that a browser tab that is still open does not reach another.
 */
export function settleProgramLeases(
  renewed: ProjectLease[],
  { commands }: Programs,
  { ended = [] }: Pick<Leases, "ended">,
): Pick<Leases, "projects" | "ended"> {
  const gone: string[] = [];
  const projects = renewed.flatMap((lease): ProjectLease[] => {
    const own = commands.filter(({ project }) => project === lease.name);
    const location = own.findLast(({ location }) => location)?.location;
    if (own.length > 0) return [location ? { ...lease, locations: [location] } : lease];

    const services = lease.services.filter(({ name }) => name !== HOST_SERVICE);
    if (services.length === lease.services.length) return [lease];
    if (services.length > 0) return [{ ...lease, services }];
    if (lease.services[0].ports.length > 0) gone.push(lease.label);
    return [];
  });
  const labels = [...new Set([...ended, ...gone])].slice(-MAX_ENDED);
  return { projects, ended: labels.length > 0 ? labels : undefined };
}
