// Warnings about ports that something else has, and about the two forwarding paths.
import { paths } from "../../system/paths.ts";
import type { Advice, Entries } from "./entry.ts";

export interface HeldPort {
  /** As in `127.0.0.1:5432`. */
  where: string;
  /** As in `postgres (pid 812) holds 0.0.0.0:5432`. */
  cause: string;
  /** The container that has the port, if one does. */
  container?: string;
}

/** The one wording for a port that devproxy cannot listen on. */
function held(loss: string, otherwise: string): (port: HeldPort) => Advice {
  return ({ where, cause, container }) => ({
    message: `Cannot listen on ${where}: ${cause}. ${loss}`,
    fix: `${otherwise}; or free the port, which devproxy then takes` +
      (container ? `: docker stop ${container}` : "."),
  });
}

export const PORTS = {
  "localhost-port-held": {
    means: "something else has a port that projects publish on localhost",
    toldBy: "ports",
    text: held(
      "So localhost, and every .localhost name in curl or a browser, reaches that on this port.",
      "use the project's .test name",
    ),
  },
  "router-port-held": {
    means: "something else has one of the router's ports",
    toldBy: "ports",
    text: held("The HTTP router is off that port.", `set http.listen in ${paths.config}`),
  },
  "port-held": {
    means: "on the userland path, something else has a port of a project's address",
    toldBy: "ports",
    text: held("That port of the project is not served.", "install nftables, so that the kernel can steer around it"),
  },
  "relay-port-held": {
    means: "something else has the port through which Windows reaches a project",
    toldBy: "ports",
    text: held("Windows cannot reach that port of the project.", "reach the project from inside WSL"),
  },
  "name-withheld": {
    means: "on the userland path, another program's listener would answer in a project's place",
    text: (facts: { hostnames: string[]; project: string; cause: string; rival?: string }) => ({
      message: `Not resolving ${
        facts.hostnames.join(", ")
      }: ${facts.cause}, and would answer in ${facts.project}'s place.`,
      fix: "install nftables, so that the kernel path can steer around it; or " +
        (facts.rival
          ? `recreate ${facts.rival} through the gateway, and without devproxy.publish=keep if it has that label.`
          : "bind that to 127.0.0.1 only, or stop it."),
    }),
  },
  "kernel-unavailable": {
    means: "nftables cannot be used, so the daemon carries the traffic",
    toldBy: "forwarding",
    text: ({ cause, fix }: { cause: string; fix: string }) => ({
      message: `${cause} The daemon carries the traffic itself until it is restarted.`,
      fix,
    }),
  },
  "kernel-rules": {
    means: "an update of the nftables table failed",
    text: ({ cause }: { cause: string }) => ({
      message: cause,
      fix: "none is needed: the daemon tries again, or does without it.",
    }),
  },
  "addresses": {
    means: "the loopback addresses could not be set",
    text: ({ cause }: { cause: string }) => ({
      message: `Cannot set up the projects' addresses: ${cause}`,
      fix: "run the daemon as root, with CAP_NET_ADMIN.",
    }),
  },
} satisfies Entries;
