// The target that serves a folder's files.
import type { RouteTarget } from "../../plan/routes/model.ts";
import { admits, READ, whoMay } from "../../system/access.ts";
import { traceLinks } from "../../system/links.ts";
import type { Handler, HttpRequest, HttpResponse } from "../message.ts";
import { page, redirectTo } from "../pages/page.ts";
import { fileResponse, type OpenFile } from "./file.ts";

const INDEX = "index.html";

export function folder({ root, spa, cacheControl = "no-cache" }: Extract<RouteTarget, { kind: "folder" }>): Handler {
  return async (request) => {
    if (request.method !== "GET" && request.method !== "HEAD") {
      return page(request, { status: 405, message: "Files can only be read.", headers: { Allow: "GET, HEAD" } });
    }
    const name = fileName(request.path);
    if (name === undefined) return notFound(request, root);
    const found = await openWithin(root, name.endsWith("/") ? name + INDEX : name);
    const [asked] = request.target.split("?");
    // Relative links need the slash, also where the route's own path stands for the folder.
    if ((found === "folder" || name === "/" && !request.groups) && !asked.endsWith("/")) {
      return redirectTo(`${asked.replace(/^[/\\]+/, "/")}/${request.target.slice(asked.length)}`, 302);
    }
    const file = found === "folder" ? await openWithin(root, `${name}/${INDEX}`) : found;
    if (typeof file === "object") return fileResponse(request, file, cacheControl);
    // A missing script or image must stay a 404. The fallback names those files, so it is never kept for long.
    const isPage = !/\.[^/]*$/.test(name) || request.headers.get("accept")?.includes("text/html");
    const fallback = spa && isPage ? await openWithin(root, `/${INDEX}`) : undefined;
    return typeof fallback === "object" ? fileResponse(request, fallback, "no-cache") : notFound(request, root);
  };
}

/** Gives nothing for a path that climbs, or that names a hidden file such as `.env` or `.git`. */
function fileName(path: string): string | undefined {
  try {
    const name = decodeURIComponent(path.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`));
    return name.includes("\0") || /\/\.(?!well-known(?:\/|$))/.test(name) ? undefined : name;
  } catch {
    return undefined;
  }
}

/**
 * Opens a regular file. The daemon is root, so it follows links only as far as they stay in the folder. Where a user's
 * link leads to the folder itself, as `public -> /etc` would, it opens only what that user may read.
 */
async function openWithin(root: string, name: string): Promise<OpenFile | "folder" | undefined> {
  let file: Deno.FsFile | undefined;
  try {
    const { real: top, linkOwners } = await traceLinks(root);
    const path = await Deno.realPath(top + name);
    if (!`${path}/`.startsWith(top.replace(/\/?$/, "/"))) return undefined;
    const seen = await Deno.lstat(path);
    if (!seen.isFile) return seen.isDirectory ? "folder" : undefined;
    if (!linkOwners.every((uid) => uid === 0 || admits(whoMay(READ, path), uid))) return undefined;
    file = await Deno.open(path);
    // A link may have been swapped in between the check and the opening.
    const [info, pathNow] = await Promise.all([file.stat(), Deno.realPath(path)]);
    if (info.ino === seen.ino && info.dev === seen.dev && pathNow === path) return { name, file, info };
  } catch {
    // Missing, or a path through something that is no folder.
  }
  file?.close();
  return undefined;
}

function notFound(request: HttpRequest, root: string): HttpResponse {
  return page(request, {
    status: 404,
    message: `There is no file at ${request.path}.`,
    cause: `This route serves ${root}, but for hidden files and links that lead out of it.`,
  });
}
