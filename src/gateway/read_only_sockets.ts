// Further Docker sockets, for containers that only need to look.
import { dirname } from "node:path";
import type { HostPart, Plan, Warning } from "../plan/model.ts";
import { warning } from "../plan/warnings/catalogue.ts";
import { explain, ifMissing, reason } from "../system/errors.ts";
import { writeAtomically } from "../system/files.ts";
import { paths } from "../system/paths.ts";
import { bindPrivately, grantSocket, removeMountPoint, removeSocket } from "../system/private_socket.ts";
import { engineAccess, type EngineAddress, unreachable } from "../system/engine_socket.ts";
import { allowedPath, type Grant } from "./read_only_rules.ts";

/** What was made, a path a line, so that it is found after a crash even if the settings have changed since. */
const LEDGER = `${paths.runtime}/sockets`;

interface OpenSocket {
  allow: Grant[];
  closing: AbortController;
}

export class ReadOnlySockets implements HostPart {
  readonly #open = new Map<string, OpenSocket>();
  #access = "";

  constructor(readonly engine: () => EngineAddress) {}

  async apply({ config }: Plan): Promise<Warning[]> {
    for (const [path, { closing }] of this.#open) {
      // Starting afresh also ends the streams that an earlier, wider grant allowed.
      const allow = config.docker_sockets.find((wanted) => wanted.path === path)?.allow;
      if (allow && this.#open.get(path)!.allow.every((grant) => allow.includes(grant))) continue;
      closing.abort();
      this.#open.delete(path);
      await removeSocket(path);
    }
    if (config.docker_sockets.length === 0) return [];

    const access = engineAccess(this.engine());
    const warnings: Warning[] = [];
    for (const { path, allow } of config.docker_sockets) {
      try {
        const open = this.#open.get(path);
        if (open) open.allow = allow;
        else await this.#listen(path, allow);
        if (open && this.#access !== JSON.stringify(access)) grantSocket(path, access);
      } catch (error) {
        warnings.push(warning("docker-socket", { path, cause: reason(error) }));
      }
    }
    this.#access = JSON.stringify(access);
    return warnings;
  }

  async clear(): Promise<void> {
    this.#open.forEach(({ closing }) => closing.abort());
    this.#open.clear();
    for (const path of (await readLedger()).reverse()) {
      if (path.endsWith("/")) await Deno.remove(path).catch(() => {}); // Only if it is empty.
      else await removeSocket(path);
    }
    await Deno.remove(LEDGER).catch(ifMissing);
  }

  async traces(): Promise<string[]> {
    return await Deno.lstat(LEDGER).catch(ifMissing) ? ["read-only Docker sockets"] : [];
  }

  async #listen(path: string, allow: Grant[]): Promise<void> {
    const ledger = await readLedger();
    await removeMountPoint(path);
    if (await Deno.lstat(path).catch(ifMissing) && !(ledger.includes(path) && (await Deno.lstat(path)).isSocket)) {
      throw new Error("something else is there");
    }
    const folders: string[] = [];
    for (let folder = dirname(path); !await Deno.stat(folder).catch(ifMissing); folder = dirname(folder)) {
      folders.unshift(`${folder}/`);
    }
    await writeAtomically(LEDGER, [...new Set([...ledger, ...folders, path])].join("\n"), { mode: 0o600 });
    await Deno.mkdir(dirname(path), { recursive: true, mode: 0o755 });

    const socket: OpenSocket = { allow, closing: new AbortController() };
    await bindPrivately(
      path,
      engineAccess(this.engine()),
      (path) =>
        Deno.serve({ path, signal: socket.closing.signal, onListen() {} }, (request) => this.#answer(request, socket)),
    );
    this.#open.set(path, socket);
  }

  async #answer(request: Request, { allow, closing }: OpenSocket): Promise<Response> {
    const path = allowedPath(request, allow);
    if (path === undefined) {
      const message = `devproxy: this socket is read-only, and allows only GET and HEAD on: ${allow.join(", ")}`;
      return Response.json({ message }, { status: 403 });
    }
    const engine = this.engine();
    const base = engine.socketPath === undefined ? `http://${engine.hostname}:${engine.port}` : "http://docker";
    // Nothing of the request but its method and path reaches the engine: no body, no header, no upgrade.
    using client = Deno.createHttpClient({
      proxy: engine.socketPath === undefined ? undefined : { transport: "unix", path: engine.socketPath },
    });
    return await fetch(base + path, { client, method: request.method, redirect: "manual", signal: closing.signal })
      .catch((error) =>
        Response.json({ message: `devproxy: ${explain(unreachable(engine, error))}` }, { status: 503 })
      );
  }
}

async function readLedger(): Promise<string[]> {
  return (await Deno.readTextFile(LEDGER).catch(ifMissing))?.split("\n").filter(Boolean) ?? [];
}
