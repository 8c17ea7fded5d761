// What goes into the plan, and what comes out.
import type { Config } from "../config/schema.ts";
import type { RouteSettings } from "../config/http_schema.ts";
import type { Container, Endpoint, Port, Protocol } from "./containers.ts";
import type { Leases, Location } from "./leases.ts";
import type { Clues } from "./localhost/clues.ts";
import type { HttpPlan, RouteSource } from "./routes/model.ts";
import type { Warning } from "./warnings/catalogue.ts";

export type { Warning };

export type ForwardingPath = "kernel" | "user";

/** Everything that a decision may depend on. */
export interface PlanInput {
  containers: Container[];
  /** False while the engine is away, when a container that is not listed may still exist. */
  complete: boolean;
  config: Config;
  leases: Leases;
  /** From `devproxy route add`. */
  addedRoutes: RouteSettings[];
  host: HostFacts;
  /** Milliseconds since the epoch. */
  now: number;
}

export interface HostFacts {
  paths: Record<Protocol, ForwardingPath>;
  /** Other programs' sockets on the IPv4 wildcard or on 127.0.0.1, and other users' on a project's address. */
  listeners: (Endpoint & Port)[];
  /** Whether the kernel can send a port of localhost to another socket. */
  canRedirect?: boolean;
  /** The machine's addresses, other than localhost and the projects'. */
  addresses?: HostAddress[];
  /** Working directories that were looked at since the daemon started. The leases have the others. */
  located?: Location[];
  /** Projects' folders that no longer exist. */
  goneFolders?: string[];
  /** What `devproxy run` has started. */
  programs?: Programs;
  /** Where relays for Windows listen. Absent outside WSL. */
  relayAddress?: string;
}

export interface Programs {
  /** Those of `devproxy run` that still have processes. */
  commands: { project: string; started: number; location?: Location }[];
  /** The commands' own listening sockets on any `programAddresses`, each with its command's project. */
  sockets: (Endpoint & Port & { project: string })[];
}

export interface HostAddress {
  address: string;
  /** The length of its subnet's prefix. */
  prefix: number;
  /** Its network interface. */
  device: string;
}

/** What the host should look like. */
export interface Plan {
  projects: Project[];
  addresses: LoopbackAddress[];
  names: Name[];
  /** The domains that devproxy answers for. */
  domains: string[];
  /** The container that needs the DNS server's port. */
  dnsYieldsTo?: string;
  forwards: Forward[];
  listeners: Listener[];
  localhost: SharedPort[];
  /** The interfaces, beside loopback, that may reach the listeners on the machine's addresses. Absent if all may. */
  admittedInterfaces?: string[];
  /** One for each project that has commands of `devproxy run`. */
  ownLocalhosts: OwnLocalhost[];
  relays: Relay[];
  http: HttpPlan;
  /** The containers that join the shared network, and the names they have there. */
  sharing: { id: string; aliases: string[] }[];
  /** Whether another program opening or closing a port could change this plan. */
  watchesListeners: boolean;
  /** When time alone will change this plan, in milliseconds since the epoch. */
  replanAt?: number;
  /** The settings that it was made from. */
  config: Config;
  warnings: Warning[];
  /** The leases to keep from now on. */
  leases: Leases;
}

/** What a project and a service have in common: an address of their own. */
interface Addressed {
  name: string;
  /** Its DNS label. */
  label: string;
  ip: string;
  running: boolean;
  hostnames: string[];
  ports: ServedPort[];
}

export interface Project extends Addressed {
  /** What it covers on disk: one folder, unless its containers came from several or from none that is known. */
  folders: string[];
  /** It had a folder, which has been deleted. */
  folderGone: boolean;
  services: Service[];
}

export interface Service extends Addressed {
  /** Its replicas, running or not, without `compose run` containers. */
  containers: Container[];
}

/** A port on a project's or a service's address. */
export interface ServedPort extends Port {
  service: string;
  containerPort: number;
  /** Empty while the service is stopped or out of reach. */
  targets: Target[];
  /** The user did not choose the number, so the next container may have another. */
  picked: boolean;
}

export interface Target extends Endpoint {
  /** The host's own address on the target's network. Absent for a target on loopback. */
  source?: string;
}

export interface LoopbackAddress {
  address: string;
  /** The source address that lets the kernel path leave the loopback interface. */
  source?: string;
}

export interface Name {
  /** `*.acme.test` stands for every name below `acme.test`. A name with several addresses is listed for each. */
  hostname: string;
  address: string;
  /** Its address would lead to the wrong place, so it must not resolve. */
  withheld: boolean;
}

/** Traffic that the kernel carries from an address of devproxy's to one of the targets. */
export interface Forward extends Endpoint, Port {
  targets: Target[];
}

/** A port that the daemon itself listens on. */
export interface Listener extends Port {
  /** `host` stands in for localhost on another of the machine's addresses, and `forward` is the userland path. */
  role: "localhost" | "host" | "router" | "forward" | "relay";
  /** Taken all together or not at all. */
  addresses: string[];
  /** The addresses of projects and services that lead to it. */
  serves: string[];
  /** Whether the host that a connection names can change where it goes. */
  sniffs: boolean;
  /** The port stays unbound, and the kernel sends its traffic here for as long as nothing else listens on it. */
  borrowed?: boolean;
  /** It opens only while the daemon has this port on localhost, which is listed first. */
  followsLocalhost?: boolean;
  /** `local` is the address that the client connected to. */
  destination(local: string, clues?: Clues): Destination;
}

export type Destination =
  /** `assumed` marks a project that was not named, on a port where the client may have tried to name another. */
  | { kind: "targets"; project: string; targets: Target[]; assumed?: boolean }
  /** `project` answers a question about rivals. Without it, the request is for the one that has the host. */
  | { kind: "router"; tls: boolean; public: boolean; project?: string }
  /** A `silent` one is neither explained to the client nor logged. */
  | { kind: "refusal"; reason: string; silent?: boolean }
  /** Ask again with the caller, or once the container that calls has been listed. */
  | { kind: "pending"; on: "caller" | "container" };

export type Settled = Exclude<Destination, { kind: "pending" }>;

/** How a connection has come to the router. */
export interface RouterEntrance {
  tls: boolean;
  public: boolean;
  /** The port that the client asked for, where the kernel has redirected it to another. */
  port?: number;
  /** Asks the connection's listener which project one of its requests is meant for. */
  ask?(clues: Pick<Clues, "host" | "page" | "rivals">): Settled | Promise<Settled>;
}

/** A localhost port that the gateway moved. */
export interface SharedPort extends Port {
  owner: string;
  /** The project picked with `devproxy use`, if it has this port. */
  chosen?: string;
  /** Every project that has a container which publishes it. */
  projects: string[];
  /** Those, and the projects that had it before `down`. Of those that share a folder, the first wins there. */
  contenders: Contender[];
  /** Whether a running container publishes it. Otherwise the port is left free, as it would be without devproxy. */
  live: boolean;
}

export interface Contender extends Pick<Project, "name" | "running" | "folders"> {
  /** Compose's working directories, where they are below the project's folder. */
  subfolders: string[];
  /** Its compose file publishes the port on every address, and not on loopback alone. */
  open: boolean;
  /** A program on the host has the port. Whether it asked for every address or for loopback is not known. */
  onHost: boolean;
  /** The dialects of labels that its own proxy on this port may read. */
  proxyFor: RouteSource[];
}

/** The ports of localhost that stay within a project, for its commands. */
export interface OwnLocalhost {
  project: string;
  ip: string;
  ports: OwnPort[];
}

export interface OwnPort extends Port {
  /** A running container of the project has it, so that a program cannot. */
  published: boolean;
  /** Another program would answer for it on the project's address, as can happen on the userland path. */
  taken: boolean;
  destination: Settled;
  /** Where a program's port is reached from outside. */
  url?: string;
  /** Takes the connections of curl and browsers, which may be meant for another project. */
  webRelay?: Listener;
}

/** A port through which Windows reaches one TCP port of a project. */
export interface Relay {
  project: string;
  port: number;
  relayPort: number;
}

/** A part that changes the host. */
export interface HostPart {
  /** Makes the host match. It is idempotent, and returns what it could not do. */
  apply(plan: Plan): Promise<Warning[]>;
  /** Undoes all of it, with no memory of an earlier process. */
  clear(): Promise<void>;
  /** Looks at the host, and names what `clear` would undo. Absent where nothing outlasts the process. */
  traces?(): Promise<string[]>;
  /** Whether something else has changed the host since `apply`. Asked twice a second, so it must be cheap. */
  drifted?(): boolean;
}
