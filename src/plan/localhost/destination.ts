// Where a connection to a port of localhost goes: to the project that the rule picks, to the router, or nowhere.
import { HOST_SERVICE, type Port } from "../containers.ts";
import type { Contender, Destination, Listener, SharedPort } from "../model.ts";
import { portName } from "../order.ts";
import { destinationAt, refusal, servedPort } from "../ports/destinations.ts";
import { isLoopback } from "../projects/address.ts";
import type { Directory } from "../projects/directory.ts";
import type { RouterListener } from "../routes/model.ts";
import type { Caller, Clues } from "./clues.ts";
import { hasServiceOf } from "./proxies.ts";
import { type Choice, choose, type RuleContext, type Step } from "./rule.ts";

/** A port that projects publish, that the router listens on, or both. */
export interface LocalPort extends Port {
  shared?: SharedPort;
  router?: RouterListener;
}

export interface LocalhostContext extends RuleContext {
  directory: Directory;
  domains: string[];
  /** The labels of projects that went with their last command. */
  ended?: string[];
  /** The project picked with `devproxy use`. */
  chosen?: string;
  /** These projects, as the rule sees them. */
  contenders(names: string[]): Contender[];
}

export function localhostDestination(port: LocalPort, context: LocalhostContext): Listener["destination"] {
  const { shared, router } = port;
  const { directory } = context;
  const toRouter = router && { kind: "router", tls: router.tls, public: false } as const;

  return (local, clues = {}) => {
    if (router?.public && !isLoopback(local)) return { kind: "router", tls: router.tls, public: true };
    if (toRouter && clues.rivals) {
      const choice = chooseRival(clues.rivals, clues, context);
      if (choice.project === undefined) return undecided(clues.host!, choice.among, clues.caller);
      return choice.step === "owner" ? toRouter : { ...toRouter, project: choice.project };
    }
    // The router's listeners also get what is sent to a project's address.
    const addressed = directory.at(local);
    if (addressed && (!toRouter || servedPort(addressed, port))) return destinationAt(addressed, port);
    if (!shared) return toRouter!;

    const { host } = clues;
    const proxies = host === undefined ? [] : proxiesFor(host, shared, context);
    if (toRouter && proxies.length === 0 && (addressed || isRouters(host, shared, context))) return toRouter;
    if (host !== undefined && hasEnded(host, context)) {
      return refusal(`The project at ${host} has ended.`, "start it again in its folder: devproxy run -- COMMAND");
    }
    return sharedDestination({ ...shared, router }, clues, context, proxies.length > 0 ? proxies : undefined);
  };
}

/** The router's plan may be a moment older than this one, and name a project that has been forgotten. */
function chooseRival(rivals: string[], clues: Clues, context: LocalhostContext): Choice {
  const contenders = context.contenders(rivals);
  if (contenders.length === 0) return { project: rivals[0], step: "owner" };
  // A project that has the host for other paths is no rival, and does not settle which of these is meant.
  const named = context.namedBy(clues.host!).filter((project) => contenders.some(({ name }) => name === project));
  return choose({ contenders, chosen: context.chosen }, clues, context, named);
}

/** A browser tab that is still open finds any .localhost name here, and must not be shown another project. */
function hasEnded(host: string, { ended = [], domains, namedBy }: LocalhostContext): boolean {
  return ended.some((label) => domains.some((domain) => `.${host}`.endsWith(`.${label}.${domain}`))) &&
    namedBy(host).length === 0;
}

/** The projects whose own proxy on this port serves a host, which projects without the port have declared for it. */
function proxiesFor(host: string, shared: SharedPort, { directory }: LocalhostContext): string[] {
  const declared = directory.declared(host);
  if (declared.some(({ project }) => shared.projects.includes(project))) return [];
  const hadThePort = declared.filter(({ project }) => shared.contenders.some(({ name }) => name === project));
  return shared.contenders.filter(({ proxyFor }) => declared.some(({ dialect }) => proxyFor.includes(dialect)))
    .map(({ name }) => name).filter((name) => !hasServiceOf(directory.project(name), hadThePort));
}

/** A project that publishes the router's port gets all its names there, untouched. The router has the other names. */
function isRouters(host: string | undefined, shared: SharedPort, context: LocalhostContext): boolean {
  if (host === undefined) return false;
  const route = context.directory.route(host);
  if (route?.source === "own" || context.domains.some((domain) => host === `devproxy.${domain}`)) return true;
  const named = [...context.namedBy(host), ...route?.project === undefined ? [] : [route.project]];
  return (route !== undefined || named.length > 0) && !named.some((project) => shared.projects.includes(project));
}

function sharedDestination(
  port: SharedPort & LocalPort,
  clues: Clues,
  context: LocalhostContext,
  among?: string[],
): Destination {
  const { directory } = context;
  const choice = choose(port, clues, context, among);
  if (choice.project === undefined) return undecided(`localhost:${portName(port)}`, choice.among, clues.caller);

  const { project, step } = choice;
  // On the router's ports, what the project publishes gets all its names, whichever ports its services have.
  const named = clues.host === undefined || port.router ? undefined : directory.named(clues.host);
  const place = named?.project.name === project && servedPort(named, port) ? named : directory.project(project)!;
  const destination = destinationAt(place, port);
  if (step === "name") return destination;
  if (destination.kind === "targets") return { ...destination, assumed: directory.serving(port) > 1 };

  const other = port.contenders.find(({ name }) =>
    name !== project && destinationAt(directory.project(name)!, port).kind === "targets"
  );
  const command = servedPort(place, port)?.service === HOST_SERVICE ? "its server" : "docker compose up -d";
  const start = `run ${command} in ${place.project.folders[0] ?? "its folder"}`;
  return refusal(
    `localhost:${portName(port)} means ${project}, ${BECAUSE[step]}, and ${project} is not running there.`,
    other ? `${start}, or choose another project: devproxy use ${other.name}` : `${start}.`,
  );
}

const BECAUSE: Record<Exclude<Step, "name">, string> = {
  page: "whose page is asking",
  caller: "the caller's own project",
  use: "which was chosen with devproxy use",
  owner: "the port's owner",
};

function undecided(asked: string, among: string[], caller?: Caller): Destination {
  if (!caller) return { kind: "pending", on: "caller" };
  const choices = `${asked} could mean ${among.slice(0, 5).join(" or ")}`;
  return caller.kind === "hidden"
    ? refusal(
      `${choices}, and it cannot be told who is calling: ${caller.why}.`,
      `connect to the project's own name${caller.hasFolder ? "." : `, or choose one: devproxy use ${among[0]}`}`,
    )
    : refusal(
      `${choices}, and the caller closed its socket before it could be told which.`,
      "have a client that does not wait for an answer use the project's own name. devproxy status lists them.",
    );
}
