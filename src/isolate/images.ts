// The volumes that a project's images declare, from one call to docker however many images there are.
import { Problem } from "../system/errors.ts";
import { attempt } from "../system/run.ts";
import type { ComposeModel } from "./compose_model.ts";

const TIMEOUT_MS = 60_000;

interface Image {
  Id: string;
  RepoTags?: string[] | null;
  RepoDigests?: string[] | null;
  Config?: { Volumes?: Record<string, unknown> | null } | null;
}

/** The volumes that each service's image declares. An image that this copy has yet to build is judged by the shared one. */
export async function imageVolumes(
  { name, services = {} }: ComposeModel,
  givenName: string,
): Promise<Record<string, string[]>> {
  const wanted = Object.entries(services).filter(([, { volumes }]) => volumes?.length).map(([key, { image }]) => ({
    key,
    references: image ? [image, `${withTag(image)}-${name}`] : [`${name}-${key}`, `${givenName}-${key}`],
  }));
  const images = await inspect([...new Set(wanted.flatMap(({ references }) => references))]);
  return Object.fromEntries(wanted.map(({ key, references }) => {
    const own = images.filter((image) => references.some((reference) => refersTo(reference, image)));
    return [key, own.flatMap(({ Config }) => Object.keys(Config?.Volumes ?? {}))];
  }));
}

export function withTag(image: string): string {
  return /:[^/]+$/.test(image) ? image : `${image}:latest`;
}

/** docker prints the images that exist, and fails for the rest. */
async function inspect(references: string[]): Promise<Image[]> {
  if (references.length === 0) return [];
  const args = ["image", "inspect", "--", ...references];
  const { stdout, stderr, timedOut } = await attempt("docker", args, { timeoutMs: TIMEOUT_MS });
  // To go on without the images would leave their data folders shared.
  if (timedOut) throw new Problem(`Cannot ask Docker about the images: ${stderr}.`, "run this again once it answers.");
  return JSON.parse(stdout.trim() || "[]");
}

function refersTo(reference: string, { Id, RepoTags, RepoDigests }: Image): boolean {
  const [, digest] = reference.split("@");
  if (digest) return Id === digest || (RepoDigests ?? []).some((known) => known.endsWith(`@${digest}`));
  const id = /^(?:sha256:)?([\da-f]{4,64})$/.exec(reference)?.[1];
  if (id && Id.replace("sha256:", "").startsWith(id)) return true;
  return (RepoTags ?? []).some((tag) => shortName(tag) === shortName(reference));
}

/** Docker lists `docker.io/library/redis` as `redis:latest`, and Podman lists a built `shop` as `localhost/shop:latest`. */
function shortName(reference: string): string {
  return withTag(reference).replace(/^((index\.)?docker\.io\/|localhost\/)?(library\/)?/, "");
}
