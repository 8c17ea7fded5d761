// Finds the engine, and connects to it.
import { dirname, join, resolve } from "node:path";
import { type Access, groupNamed, whoMay, withinFolder, WRITE } from "./access.ts";
import { Problem, reason } from "./errors.ts";
import { paths } from "./paths.ts";
import { upwards } from "./upwards.ts";

export type EngineAddress =
  | { url: string; socketPath: string }
  | { url: string; socketPath?: undefined; hostname: string; port: number };

type Environment = Record<string, string | undefined>;

/** Marks devproxy's own requests, so that the gateway can tell when something has led them back to it. */
export const OWN_REQUEST_HEADER = "x-devproxy-client";

const USUAL_SOCKET = "/var/run/docker.sock";

/** The engine named by the settings, else by `DOCKER_HOST`, else the first of the usual sockets. Never the gateway. */
export function findEngine(dockerHost?: string, env: Environment = Deno.env.toObject()): EngineAddress {
  if (dockerHost) {
    const engine = parseEngine(dockerHost);
    if (!isGateway(engine)) return engine;
    throw new Problem(
      `Cannot use ${dockerHost} as the engine: it is devproxy's own gateway.`,
      `name the engine's socket, such as unix://${USUAL_SOCKET}, or leave the setting out.`,
    );
  }
  const named = env.DOCKER_HOST ? parseEngine(env.DOCKER_HOST) : undefined;
  if (named && !isGateway(named)) return named;
  // Only sockets of the user who started this. Whoever owns the engine's socket gets the control socket too.
  const usual = [
    USUAL_SOCKET,
    env.XDG_RUNTIME_DIR && `${env.XDG_RUNTIME_DIR}/docker.sock`,
    env.SUDO_UID && `/run/user/${env.SUDO_UID}/docker.sock`,
    env.HOME && `${env.HOME}/.docker/desktop/docker.sock`,
    env.XDG_RUNTIME_DIR && `${env.XDG_RUNTIME_DIR}/podman/podman.sock`,
    env.SUDO_UID && `/run/user/${env.SUDO_UID}/podman/podman.sock`,
    // Not for the service, which has neither variable: at boot it would find this one while Docker is still starting.
    (env.XDG_RUNTIME_DIR || env.SUDO_UID) && "/run/podman/podman.sock",
  ].flatMap((path) => path ? [parseEngine(`unix://${path}`)] : []).filter((engine) => !isGateway(engine));
  const engine = usual.find((engine) => statSocket(engine)) ?? usual[0];
  if (engine) return engine;
  throw new Problem(
    `Cannot find the engine: ${USUAL_SOCKET} is a link to devproxy's own gateway.`,
    `name the real socket with docker_host in ${paths.config}.`,
  );
}

function parseEngine(url: string): EngineAddress {
  const socketPath = /^(?:unix:\/\/)?(\/.+)$/.exec(url)?.[1];
  if (socketPath) return { url: `unix://${socketPath}`, socketPath };
  const [, hostname, port] = /^(?:tcp|http):\/\/(localhost|127\.[\d.]+):(\d+)\/?$/.exec(url) ?? [];
  if (hostname) return { url, hostname, port: Number(port) };
  throw new Problem(
    `Cannot use the engine at ${url}: devproxy works with an engine on this machine, by Unix socket or plain TCP.`,
    `set --docker-host or DOCKER_HOST to something like unix://${USUAL_SOCKET} or tcp://127.0.0.1:2375.`,
  );
}

/** Follows links one at a time, since the gateway's path is itself a link to the engine while no daemon runs. */
export function isGateway({ socketPath }: { socketPath?: string }): boolean {
  for (let path = socketPath, hops = 0; path && hops < 40; hops++) {
    const folder = orUndefined(() => Deno.realPathSync(dirname(path!))) ??
      dirname(path).replace(/^\/var\/run\b/, "/run");
    if (join(folder, path.slice(dirname(path).length)) === paths.gatewaySocket) return true;
    const link = orUndefined(() => Deno.readLinkSync(path!));
    path = link && resolve(folder, link);
  }
  return false;
}

export function unreachable({ url }: EngineAddress, error: unknown): Problem {
  const cause = reason(error);
  if (!isAnswer(error) && /EACCES|permission denied/i.test(cause)) {
    return new Problem(
      `Cannot use Docker at ${url}: permission denied.`,
      'run the command with sudo, or join the group and log in again: sudo usermod -aG docker "$USER"',
    );
  }
  const absent = !isAnswer(error) && /ENOENT|ECONNREFUSED|No such file|refused/i.test(cause);
  return new Problem(
    `Cannot reach Docker at ${url}: ${absent ? "nothing listens there" : cause.replace(/\.?\s*$/, "")}.`,
    `start it with ${startCommand(url)}, or name its socket with docker_host in /etc/devproxy/config.yaml.`,
  );
}

/** An engine that does not answer can be known only by where its socket is. */
function startCommand(url: string): string {
  if (/\/\.docker\/desktop\//.test(url)) return "docker desktop start";
  const unit = url.endsWith("/podman.sock") ? "podman.socket" : "docker";
  return url.startsWith("unix:///run/user/") ? `systemctl --user start ${unit}` : `sudo systemctl start ${unit}`;
}

/** Whether the engine was reached, and failed or stalled on this one request. */
export function isAnswer(error: unknown): boolean {
  return error instanceof Deno.errors.TimedOut || (error as { statusCode?: number }).statusCode !== undefined;
}

/** Who may use the engine, and so devproxy's sockets. The folders on the way to the engine's socket count too. */
export function engineAccess({ socketPath }: EngineAddress): Access {
  const present = statSocket({ socketPath }) && orUndefined(() => whoMay(WRITE, socketPath!));
  return present ?? accessWhileAway(socketPath);
}

/** A socket in a user's own folder will be that user's. Any other is taken to be for the group `docker`. */
function accessWhileAway(socketPath = USUAL_SOCKET): Access {
  const folder = upwards(dirname(socketPath)).map((above) => orUndefined(() => Deno.realPathSync(above))).find(
    Boolean,
  )!;
  // /run/user/1000 exists only while that user is logged in.
  const owner = Number(/^\/run\/user\/(\d+)\//.exec(socketPath)?.[1] ?? Deno.statSync(folder).uid);
  if (owner !== 0) return { everyone: false, users: [owner], groups: [] };
  return withinFolder({ everyone: false, users: [0], groups: [groupNamed("docker") ?? 0] }, folder);
}

function statSocket({ socketPath }: { socketPath?: string }): Deno.FileInfo | undefined {
  const info = socketPath === undefined ? undefined : orUndefined(() => Deno.statSync(socketPath));
  return info?.isSocket ? info : undefined;
}

function orUndefined<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
