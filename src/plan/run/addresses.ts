// Where the sockets of a project's programs really are: on the two addresses of its /24 that no service can have.
// They are not on the project's own address, because the kernel refuses a port there until the daemon has seen it, and
// a program may connect to its own server at once. The project's address leads to them, as it does to containers.

export interface ProgramAddresses {
  project: string;
  /** For sockets that take IPv4, alone or with IPv6. */
  ipv4: string;
  /** For sockets that take only IPv6. They have it in IPv4-mapped form, so the host needs no IPv6 address. */
  ipv6: string;
}

/** Where the daemon takes the connections of curl and browsers within commands. It is in no project's range. */
export const WEB_RELAY_ADDRESS = "127.0.80.1";

export function programAddresses(project: string): ProgramAddresses {
  const network = project.slice(0, project.lastIndexOf("."));
  return { project, ipv4: `${network}.0`, ipv6: `${network}.255` };
}

/** Whether an address is one of the two that a project's programs have. */
export function isProgramAddressOf(project: string, address: string): boolean {
  const { ipv4, ipv6 } = programAddresses(project);
  return address === ipv4 || address === ipv6;
}

export function isProgramAddress(address: string): boolean {
  return /^127\.\d+\.\d+\.(0|255)$/.test(address);
}
