// Follows the links in a path one at a time, to learn whose they are.
import { dirname, isAbsolute, join } from "node:path";

/** As many as Linux follows. */
const MAX_LINKS = 40;

/** The real path, and the owner of each link on the way to it. */
export async function traceLinks(path: string): Promise<{ real: string; linkOwners: number[] }> {
  const linkOwners: number[] = [];
  if (await Deno.realPath(path) === path) return { real: path, linkOwners };
  let real = "/";
  for (const steps = path.split("/"); steps.length > 0;) {
    real = join(real, steps.shift()!);
    const { isSymlink, uid } = await Deno.lstat(real);
    if (!isSymlink) continue;
    if (linkOwners.push(uid!) > MAX_LINKS) throw new Error(`${path} has too many links`);
    const target = await Deno.readLink(real);
    steps.unshift(...target.split("/"));
    real = isAbsolute(target) ? "/" : dirname(real);
  }
  return { real, linkOwners };
}
