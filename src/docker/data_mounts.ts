// Finds the mounts of a container that hold a database's files, and where those files really are.
// @ts-types="@types/dockerode"
import type Docker from "dockerode";
import type { Container, DataMount } from "../plan/containers.ts";
import { type DataClues, isCachePath, isDataPath, isWithin } from "../plan/copies/data_paths.ts";
import { TIMED_OUT, within } from "../system/time.ts";
import { bounded, type Client, ifRefused } from "./client.ts";

type Mount = Docker.ContainerInspectInfo["Mounts"][number];

const ANONYMOUS_VOLUME = /^[0-9a-f]{64}$/;
/** A folder may be on a network share that has gone away. */
const RESOLVE_MS = 1_000;

/** `folder` is the project's own. A mount that holds it is source code, whatever the image declares. */
export async function findDataMounts(
  client: Client,
  mounts: Mount[],
  { folder, ...clues }: DataClues & { folder?: string },
): Promise<Pick<Container, "data" | "otherWrites">> {
  const isSource = ({ Type, Source }: Mount): boolean =>
    Type === "bind" && folder !== undefined && isWithin(folder, Source);
  const writable = mounts.filter((mount) => mount.RW && ["bind", "volume"].includes(mount.Type) && !isSource(mount));
  const located = await Promise.all(writable.map((mount) => locateMount(client, mount)));
  const data = located.filter((_, index) => isDataPath(writable[index].Destination, clues));
  const otherWrites = located.filter((mount, index) =>
    !data.includes(mount) && !isCachePath(writable[index].Destination)
  );
  return { data, otherWrites };
}

export async function locateMount(
  { docker }: Client,
  { Type, Name, Source }: { Type: string; Name?: string; Source: string },
): Promise<DataMount> {
  if (Type === "bind" || !Name) return await hostFolder(Source);
  const volume = ANONYMOUS_VOLUME.test(Name)
    ? undefined
    : await bounded(docker.getVolume(Name).inspect()).catch(ifRefused);
  // With `driver_opts`, volumes of different names can be one folder, or one export of a file server.
  const { device, o: options = "", type } = volume?.Options ?? {};
  if (device && /\br?bind\b/.test(options)) return await hostFolder(device);
  const shared = device && type !== "tmpfs" ? `${/\baddr=[^,]*/.exec(options) ?? ""} ${device}` : Name;
  return { kind: "volume", name: Name, location: `volume:${shared}` };
}

/** A worktree's folder is often a symbolic link to the main checkout's. */
async function hostFolder(path: string): Promise<DataMount> {
  const real = await within(RESOLVE_MS, Deno.realPath(path).catch(() => path));
  const name = real === TIMED_OUT ? path : real;
  return { kind: "folder", name, location: `folder:${name}` };
}
