// Compose runs a `pre_start` hook in a container of its own, on the volumes and networks of the service's container.
import * as v from "valibot";
import type { Container } from "../plan/containers.ts";
import { hookLabels, namedService } from "../state/labels.ts";
import { decodeJson, encodeJson } from "./json.ts";

const hookSchema = v.looseObject({
  Labels: v.record(v.string(), v.string()),
  HostConfig: v.looseObject({ VolumesFrom: v.pipe(v.array(v.string()), v.nonEmpty()) }),
});

/**
 * Labels a hook's container in the body of its create, so that it is judged as a run of its service. A hook has the
 * same three labels that a plain `docker run` inherits from an image that Compose built. Only the request tells the two
 * apart, since the engine adds an image's labels later.
 */
export async function withHookLabels(
  bytes: Uint8Array,
  find: (name: string, project: string) => Promise<Container | undefined>,
): Promise<Uint8Array> {
  const body = decodeJson(bytes);
  if (!v.is(hookSchema, body)) return bytes;
  const named = namedService(body.Labels);
  if (!named || named.isComposeContainer) return bytes;

  // Compose puts the service's container last.
  const [reference] = body.HostConfig.VolumesFrom.at(-1)!.split(":");
  // If the engine does not describe that container, the hook is still judged.
  const serviceLabels = (await find(reference, named.project))?.labels ?? body.Labels;
  const source = namedService(serviceLabels);
  if (source?.project !== named.project || source.service !== named.service) return bytes;
  return encodeJson({ ...body, Labels: { ...hookLabels(serviceLabels), ...body.Labels } });
}
