// What devproxy knows of a container, whichever engine and API version it came from.

export type Protocol = "tcp" | "udp";

export interface Port {
  port: number;
  protocol: Protocol;
}

export interface Endpoint {
  address: string;
  port: number;
}

/** A container port and the host port that leads to it. */
export interface Binding extends Port {
  /** `0.0.0.0` where none was given. */
  hostAddress: string;
  /** Absent where the choice is Docker's and it has not chosen yet. */
  hostPort?: number;
}

/** A binding as the user wrote it. */
export interface AskedBinding extends Binding {
  /** Docker chooses the host port, but from a range that the user gave. */
  range?: [first: number, last: number];
  /** The gateway moved it to the project's address. */
  moved: boolean;
}

export interface Attachment {
  network: string;
  /** Empty while the container is stopped. */
  address: string;
  /** The host's own address on this network. Absent where the host cannot reach it. */
  hostAddress?: string;
  internal: boolean;
  aliases: string[];
}

/** The service that a project's programs on the host make up. No Compose service can have this name. */
export const HOST_SERVICE = "(host)";

/** The project and service that a container belongs to. */
export interface Membership {
  project: string;
  service: string;
  /** Made by `compose run`, or for a `pre_start` hook. */
  oneOff: boolean;
  /** The DNS label that `devproxy.name` asks for. */
  label?: string;
  /** Compose's working directory, which is usually the folder of the compose file. */
  folder?: string;
  /** Testcontainers started it, for one run of a test suite. */
  throwaway?: boolean;
}

/** The lease that the gateway wrote on a container, from which a lost one is rebuilt. */
export interface Stamp {
  address: string;
  label: string;
  serviceNumber?: number;
}

export type Inactivity =
  /** `since` is in milliseconds since the epoch. */
  | { state: "created" | "exited"; since: number }
  /** The gateway is passing on a request to start it. */
  | { state: "starting" }
  /** It has exited, and the engine is about to start it again. */
  | { state: "restarting" }
  /** The engine could not start it. */
  | { state: "failed" }
  /** It was running when the engine went away. */
  | { state: "unknown" };

/** A volume or a host folder that a container can write to. */
export interface DataMount {
  kind: "volume" | "folder";
  name: string;
  /** The same for all mounts of the same files, whichever volume or link leads to them. */
  location: string;
}

/** A service that Compose starts before another. */
export interface Dependency {
  service: string;
  /** The other service waits until this one has finished. */
  untilDone: boolean;
}

export interface Container {
  id: string;
  name: string;
  /** The name that it would have on plain Docker, if the gateway gave it another. */
  askedName?: string;
  hostname?: string;
  image: string;
  /** The Compose service that built its image. */
  builtBy?: { project: string; service: string };
  labels: Record<string, string>;
  env: Record<string, string>;
  /** Milliseconds since the epoch. */
  created: number;
  running: boolean;
  /** How it came not to run. Absent while it does. */
  inactive?: Inactivity;
  /** Its restart policy has the engine start it again, also after the engine's own restart. */
  restarts?: boolean;
  health?: "starting" | "healthy" | "unhealthy";
  /** Absent for a container that devproxy does not serve. */
  member?: Membership;
  /** Not a container: it stands for a project's programs under `devproxy run`. See run/programs.ts. */
  onHost?: boolean;
  /** Present if it came through the gateway. */
  stamp?: Stamp;
  /** Compose made it without the gateway, and would make it again through that. */
  bypassed?: boolean;
  network: { mode: "own" } | { mode: "host" } | { mode: "shared"; owner: string };
  attachments: Attachment[];
  exposed: Port[];
  /** The bindings as the user wrote them, before the gateway moved any. */
  asked: AskedBinding[];
  /** The bindings that Docker holds now, or will take when the container starts. */
  bound: Binding[];
  mounts: { type: string; source: string; destination: string; writable: boolean }[];
  /** The writable mounts that hold a database's files, going by this container alone. */
  data?: DataMount[];
  /** Its other writable mounts, but for caches and source code. Another container may know them to be a database's. */
  otherWrites?: DataMount[];
  /** The names or ids of the containers whose volumes it takes. */
  volumesFrom?: string[];
  dependsOn?: Dependency[];
}

/** Reads Docker's `NetworkMode`. */
export function networkOf(mode: string): Container["network"] {
  if (mode.startsWith("container:")) return { mode: "shared", owner: mode.slice("container:".length) };
  return { mode: mode === "host" ? "host" : "own" };
}
