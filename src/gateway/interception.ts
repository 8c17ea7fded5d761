// The requests that the gateway acts on: it edits a create or a rename, and makes way for a start.
import type { Admission, AdmissionRequest } from "../plan/projects/admission.ts";
import type { Container } from "../plan/containers.ts";
import { composeMembership, isHidden } from "../state/labels.ts";
import type { EngineAddress } from "../system/engine_socket.ts";
import type { Credentials } from "../system/raw_connections.ts";
import type { AnswerEdit } from "./answer.ts";
import { type Meant, withMeantBody, withMeantTarget } from "./container_names.ts";
import {
  addNotices,
  explainSubnetClash,
  guardConnect,
  noteListing,
  type NoticePolicy,
  type RefusalPolicy,
} from "./copies.ts";
import { CreateRequest } from "./create_request.ts";
import type { EngineRequestHead } from "./head.ts";
import { withHookLabels } from "./hooks.ts";
import { withEngineSocket } from "./socket_mounts.ts";

/** Runs when the engine begins to answer, before the client sees that answer, or when the connection ends. */
export type Afterwards = () => Promise<void>;

/** The daemon's side of the gateway. */
export interface GatewayPolicy {
  refusals: RefusalPolicy;
  notices: NoticePolicy;
  /** Leases the project's address, durably. */
  admit(admissionRequest: AdmissionRequest): Promise<Admission>;
  find(reference: string): Promise<Container | undefined>;
  /** The name that a project's container may have. No other project gets it before `release`. */
  reserveName(wanted: string, project: string): { name: string; release: Afterwards };
  /** The container that a project means by a name. */
  meantName(written: string, project: string): string;
  /** The container that a process means by a name, going by the folder that it is in. */
  nameInFolder(written: string, pid: number): string;
  /** Frees the ports that a container needs. What it returns waits until the container is reachable. */
  makeWay(container: Container): Promise<Afterwards>;
}

export interface IncomingRequest {
  head: EngineRequestHead;
  /** The process that connected. */
  caller: Credentials;
  /** Where the request is bound. */
  engine: EngineAddress;
  /** The whole body, without its framing. It may be asked for more than once. */
  readBody(): Promise<Uint8Array>;
}

/** What the engine is asked. To refuse a request instead, throw a `Refusal`. */
export interface Outgoing {
  head: EngineRequestHead;
  /** Takes the place of a body that was read. */
  body?: Uint8Array;
  afterwards?: Afterwards;
  editAnswer?: AnswerEdit;
}

/** While it recreates a container, Compose calls the new one `<old id>_<name>`. */
const TEMPORARY_PREFIX = /^[0-9a-f]{12}_/;

export async function intercept(incoming: IncomingRequest, policy: GatewayPolicy): Promise<Outgoing> {
  const meant: Meant = (written) => policy.nameInFolder(written, incoming.caller.pid);
  const head = withMeantTarget(incoming.head, meant);
  const path = head.target.replace(/\?.*/, "").replace(/^\/v[\d.]+(?=\/)/, "");
  if (path === "/containers/json") await noteListing(queryOf(head).get("filters"), incoming.caller, policy.notices);
  if (head.method !== "POST") return { head };

  if (path === "/containers/create") return await create(incoming, policy, meant);
  if (path === "/networks/create") return { head, ...explainSubnetClash(await incoming.readBody(), policy.notices) };
  const [, network, change] = /^\/networks\/([^/]+)\/(connect|disconnect)$/.exec(path) ?? [];
  if (network) {
    const body = withMeantBody(await incoming.readBody(), meant);
    return { head, body, ...change === "connect" && await guardConnect(network, body, policy.refusals) };
  }

  const [, reference, action] = /^\/containers\/([\w.-]+)\/(rename|start|restart)$/.exec(path) ?? [];
  if (!action) return { head };
  const container = await (action === "rename" ? policy.find(reference) : policy.refusals.findToStart(reference));
  if (!container) return { head };
  return action === "rename" ? rename(head, container, policy) : { head, afterwards: await start(container, policy) };
}

async function start(container: Container, policy: GatewayPolicy): Promise<Afterwards> {
  const release = await policy.refusals.admitStart(container.id);
  const awaitReachable = await policy.makeWay(container);
  return () => awaitReachable().finally(release);
}

async function create(incoming: IncomingRequest, policy: GatewayPolicy, meant: Meant): Promise<Outgoing> {
  const { head } = incoming;
  const body = await withHookLabels(
    withEngineSocket(await incoming.readBody(), incoming.engine),
    (name, project) => policy.find(policy.meantName(name, project)),
  );
  const request = CreateRequest.parse(body);
  if (!request) return { head, body: withMeantBody(body, meant) };

  const { project } = request.member;
  if (!request.keepsItsPorts) request.moveBindings(await policy.admit(request.admissionRequest));
  request.renameReferences((name) => policy.meantName(name, project));
  const editAnswer = addNotices(request.member, policy.notices);
  const wanted = nameIn(head);
  if (!wanted) return { head, body: request.encode(), editAnswer };

  const { name, release } = policy.reserveName(wanted, project);
  if (name !== wanted || TEMPORARY_PREFIX.test(wanted)) request.keepName(wanted.replace(TEMPORARY_PREFIX, ""));
  return { head: renamed(head, name), body: request.encode(), afterwards: release, editAnswer };
}

function rename(head: EngineRequestHead, { labels }: Container, policy: GatewayPolicy): Outgoing {
  const wanted = nameIn(head);
  const member = composeMembership(labels);
  if (!wanted || !member || isHidden(labels)) return { head };
  const { name, release } = policy.reserveName(wanted, member.project);
  return { head: renamed(head, name), afterwards: release };
}

function queryOf({ target }: EngineRequestHead): URLSearchParams {
  return new URLSearchParams(/\?(.*)/.exec(target)?.[1]);
}

function nameIn(head: EngineRequestHead): string | undefined {
  return queryOf(head).get("name")?.replace(/^\//, "");
}

function renamed(head: EngineRequestHead, name: string): EngineRequestHead {
  if (name === nameIn(head)) return head;
  const query = queryOf(head);
  query.set("name", name);
  return { ...head, target: `${head.target.replace(/\?.*/, "")}?${query}` };
}
