// The Compose profiles that projects were started with. No label records them, and a service that depends on one in
// another profile does not load without it. Compose is not asked, since it would run as root on someone else's files.
import { profilesIn } from "../config/yaml.ts";
import type { Container } from "../plan/containers.ts";
import { isMember } from "../plan/ports/candidates.ts";
import { listedFiles } from "../plan/projects/recreate.ts";

/** By project. Of a service's profiles the first is taken, since any of them turns it on. */
export async function profilesInUse(containers: Container[]): Promise<Map<string, string[]>> {
  const profiles = new Map<string, string[]>();
  for (const [project, own] of Map.groupBy(containers.filter(isMember), ({ member }) => member.project)) {
    const needed = own.flatMap(({ dependsOn = [] }) => dependsOn.map(({ service }) => service));
    const files = needed.length > 0 ? new Set(own.flatMap((it) => listedFiles(it, "config_files"))) : [];
    const texts = await Promise.all([...files].map((file) => readPlainFile(file).catch(() => "")));
    profiles.set(project, [...new Set(texts.flatMap((text) => profilesIn(text, needed)))]);
  }
  return profiles;
}

/** A label may name a pipe or a device. */
async function readPlainFile(path: string): Promise<string> {
  return (await Deno.stat(path)).isFile ? await Deno.readTextFile(path) : "";
}
