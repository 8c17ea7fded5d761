// What devproxy remembers across its own restarts, and after containers are gone.
import type { Port } from "./containers.ts";

/** What devproxy remembers. Lists rather than tables, since a project may be called `constructor`. */
export interface Leases {
  projects: ProjectLease[];
  /** Who took which localhost port. The first claim to a port is its owner's. */
  claims: Claim[];
  /** Who declared each routed host first. */
  hostOwners: { host: string; project: string }[];
  /** The hosts in each service's labels, as of its last container. */
  declaredHosts?: { host: string; project: string; service: string }[];
  /** Likewise the hosts and paths of each service's routes. What comes from an older file has no path. */
  declaredPaths?: { host: string; path?: string; project: string; service: string }[];
  /** The ids of the stopped containers of projects that were forgotten. */
  forgotten: string[];
  /** The router's ports that containers have, which an engine that starts later will want again. */
  yielded: number[];
  /** The project picked with `devproxy use`. */
  chosen?: string;
  /** The project folder in which `use` was run, where the choice holds too. */
  chosenIn?: string;
  /** The labels of the latest projects that had only commands of `devproxy run`, and went with the last of them. */
  ended?: string[];
}

export interface Claim extends Port {
  project: string;
  service: string;
  /** Whether the service ran on the port when it was last seen, so that its next start can be told. */
  running?: boolean;
}

/** Where a project is on disk. */
export interface Location {
  /** As Compose's label has it. */
  workingDir: string;
  /** The same, without links. */
  directory: string;
  /** What the project covers: `directory`, widened to the root of its git worktree. */
  folder: string;
}

export interface ProjectLease {
  name: string;
  slot: number;
  label: string;
  /** The service whose `devproxy.name` set the label. */
  labelledBy?: string;
  /** The folders that its containers have come from since it last had none. */
  folders: string[];
  locations?: Location[];
  /** Its containers were made for one run of a test suite, so the lease ends with them. */
  throwaway?: boolean;
  /** When it was first leased. */
  since?: number;
  services: ServiceLease[];
  relays: { port: number; relayPort: number }[];
  /** When its last container was removed. */
  emptySince?: number;
}

export interface ServiceLease {
  name: string;
  /** The last byte of its address. */
  number: number;
  label: string;
  /** The ports it last had, which stay guarded and relayed after its containers are gone. */
  ports: Port[];
  /** Those of them that it published on localhost. */
  localhostPorts?: Port[];
  /** The name that it last asked the gateway to give its container. */
  containerName?: string;
  emptySince?: number;
}

export function noLeases(): Leases {
  return { projects: [], claims: [], hostOwners: [], forgotten: [], yielded: [] };
}
