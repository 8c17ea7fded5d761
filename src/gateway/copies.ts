// The gateway's part in keeping copies of a project apart: what it reads of a request, and adds to an answer.
import * as v from "valibot";
import type { Container, Membership } from "../plan/containers.ts";
import type { Advice } from "../plan/warnings/entry.ts";
import { printable } from "../system/log.ts";
import type { Credentials } from "../system/raw_connections.ts";
import type { AnswerEdit } from "./answer.ts";
import { decodeJson } from "./json.ts";
import { Refusal } from "./refusal.ts";

/** Each `admit` throws a `Refusal`, or holds the container's place until what it returns is called. */
export interface RefusalPolicy {
  /** The container that a start names, if there is one. It refuses a start that it could not judge. */
  findToStart(reference: string): Promise<Container | undefined>;
  admitStart(id: string): Promise<() => void>;
  admitConnect(connection: NetworkConnection): Promise<() => Promise<void>>;
}

export interface NoticePolicy {
  /** Called before a container is created. What it returns gives the notices once it has been. */
  expectCreate(member: Membership): (id: string) => Promise<string[]>;
  /** What to add to the engine's refusal of a project's fixed subnets. */
  explainSubnets(project: string, subnets: string[]): Promise<Advice>;
  /** Called before a project's containers are listed, which is how every `up` begins. */
  noteListing(project: string, caller: Credentials): Promise<void>;
}

export interface NetworkConnection {
  /** Each by its name or id. */
  network: string;
  container: string;
  aliases: string[];
}

/** Docker's words, and Podman's. */
const SUBNET_CLASH = /overlap|subnet .* already (being )?used/i;

const connectSchema = v.object({
  Container: v.string(),
  EndpointConfig: v.nullish(v.object({ Aliases: v.nullish(v.array(v.string())) })),
});
const networkSchema = v.object({
  Labels: v.object({ "com.docker.compose.project": v.string() }),
  IPAM: v.object({ Config: v.array(v.object({ Subnet: v.nullish(v.string()) })) }),
});

export function refusal(advice: Advice, status: number = 409): Refusal {
  return new Refusal(status, asMessage(advice));
}

/** `filters` is that of `GET /containers/json`. */
export async function noteListing(filters: string | null, caller: Credentials, policy: NoticePolicy): Promise<void> {
  const project = /"com\.docker\.compose\.project=([\w-]+)"/.exec(filters ?? "")?.[1];
  if (project) await policy.noteListing(project, caller);
}

/** Compose prints each of a create answer's `Warnings`. */
export function addNotices(member: Membership, policy: NoticePolicy): AnswerEdit {
  const noticesFor = policy.expectCreate(member);
  return async ({ body }) => {
    if (typeof body.Id !== "string") return;
    const notices = (await noticesFor(body.Id)).map((text) => `devproxy: ${text}`);
    if (notices.length > 0) body.Warnings = [...Array.isArray(body.Warnings) ? body.Warnings : [], ...notices];
  };
}

export async function guardConnect(
  network: string,
  body: Uint8Array,
  policy: RefusalPolicy,
): Promise<{ body: Uint8Array; afterwards?: () => Promise<void> }> {
  const request = parse(connectSchema, body);
  if (!request) return { body };
  const aliases = request.EndpointConfig?.Aliases ?? [];
  return { body, afterwards: await policy.admitConnect({ network, container: request.Container, aliases }) };
}

export function explainSubnetClash(
  body: Uint8Array,
  policy: NoticePolicy,
): { body: Uint8Array; editAnswer?: AnswerEdit } {
  const request = parse(networkSchema, body);
  const subnets = request?.IPAM.Config.flatMap(({ Subnet }) => Subnet || []) ?? [];
  if (!request || subnets.length === 0) return { body };
  const editAnswer: AnswerEdit = async ({ body: answer }) => {
    if (typeof answer.message !== "string" || !SUBNET_CLASH.test(answer.message)) return;
    const advice = await policy.explainSubnets(request.Labels["com.docker.compose.project"], subnets);
    answer.message += `\ndevproxy: ${asMessage(advice)}`;
  };
  return { body, editAnswer };
}

function asMessage({ message, fix }: Advice): string {
  return `${printable(message)}\nFix: ${printable(fix)}`;
}

/** What is malformed is the engine's to refuse. */
function parse<T>(schema: v.GenericSchema<unknown, T>, body: Uint8Array): T | undefined {
  try {
    return v.parse(schema, decodeJson(body));
  } catch {
    return undefined;
  }
}
