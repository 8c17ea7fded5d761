// What a container's own description leaves out about its image.
import { namedService } from "../state/labels.ts";
import { remembered } from "../system/remembered.ts";
import { bounded, type Client, ifRefused } from "./client.ts";

export interface ImageFacts {
  /** The paths that it declares as volumes. */
  volumes: string[];
  /** Compose labels what it builds. */
  builtBy?: { project: string; service: string };
}

/**
 * Returns a function that describes an image by its id, or gives `undefined` if the engine no longer has it. An image
 * never changes, so the engine is asked until it has answered once.
 */
export function createImageReader({ docker }: Client): (id: string) => Promise<ImageFacts | undefined> {
  const read = remembered(async (id): Promise<ImageFacts> => {
    const { Volumes, Labels } = (await bounded(docker.getImage(id).inspect())).Config ?? {};
    const named = namedService(Labels ?? {});
    return {
      volumes: Object.keys(Volumes ?? {}),
      builtBy: named && { project: named.project, service: named.service },
    };
  });
  return (id) => read(id).catch(ifRefused);
}
