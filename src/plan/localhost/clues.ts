// What is known of a connection when its destination is decided.

export interface Clues {
  /** The address that it came from. */
  remote?: string;
  /** The host that it names: HTTP's `Host`, HTTP/2's `:authority`, or a TLS server name. */
  host?: string;
  /** The host of the page that asks: that of `Origin`, or else of `Referer`. */
  page?: string;
  /** Absent until it has been looked up, which is done only when the rule asks for it. */
  caller?: Caller;
  /** Set by the router, to ask which of these projects a request is meant for. They all declare its host. */
  rivals?: string[];
}

/** Who is at the other end of a connection. */
export type Caller =
  | CallingProcess
  | { kind: "container"; name: string; project?: string }
  /** Certainly in no project's folder: a program elsewhere on this machine, in Windows, or on another machine. */
  | { kind: "elsewhere" }
  /** It closed its socket before it was found, so it may have been anywhere. */
  | { kind: "lost" }
  /**
   * The daemon cannot tell where it is, and never will. `why` completes "It cannot be told who is calling: ...".
   * `hasFolder` marks a program on the host, which is in some folder.
   */
  | { kind: "hidden"; why: string; hasFolder?: boolean };

export interface CallingProcess {
  kind: "process";
  pid: number;
  name: string;
  /** Its working directory. Absent where that says nothing, as with a desktop browser. */
  directory?: string;
  /** The container that it runs in, on the host's network. */
  containerId?: string;
  /** The project that `devproxy run` has made it part of. */
  runsIn?: string;
}

/** For the log. */
export function describeCaller(caller: Caller): string {
  switch (caller.kind) {
    case "process":
      return `${caller.name} (pid ${caller.pid})${caller.directory ? ` in ${caller.directory}` : ""}`;
    case "container":
      return `the container ${caller.name}`;
    case "elsewhere":
      return "a caller outside the projects' folders";
    case "lost":
      return "a caller that has gone";
    case "hidden":
      return "an unknown caller";
  }
}
