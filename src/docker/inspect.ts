// Turns the engine's description of a container into devproxy's own.
// @ts-types="@types/dockerode"
import type Docker from "dockerode";
import { type Container, type Inactivity, networkOf } from "../plan/containers.ts";
import { suffixedName } from "../plan/projects/admission.ts";
import { parseBindings, parsePorts, type PortBindings } from "../state/bindings.ts";
import { ASKED_NAME, keepsItsPorts, membership, readDependsOn, readStamp } from "../state/labels.ts";
import { bounded, type Client, ifUnknown } from "./client.ts";
import { findDataMounts } from "./data_mounts.ts";
import { CREATED_STATES, type EngineKind } from "./engines.ts";
import { createImageReader } from "./images.ts";
import { createAttachmentReader } from "./networks.ts";

type Description = Docker.ContainerInspectInfo;

/** Some images expose thousands of UDP ports, and each one costs rules. */
const MAX_EXPOSED = 256;

/** Returns a function that describes a container by id or name, or gives `undefined` if there is none. */
export function createInspector(client: Client): (reference: string) => Promise<Container | undefined> {
  const attachmentsOf = createAttachmentReader(client);
  const readImage = createImageReader(client);
  return async (reference) => {
    const description = await bounded(client.docker.getContainer(encodeURIComponent(reference)).inspect()).catch(
      ifUnknown,
    );
    if (!description) return undefined;
    const attachments = await attachmentsOf(description.NetworkSettings?.Networks ?? {});
    const container = { ...describe(description, client.kind), attachments };
    if (!container.member) return container;
    const image = await readImage(description.Image);
    // The containerd image store forgets an image that a build or a pull has replaced, and `rmi -f` does so in any store.
    // The container keeps the image's volumes. They come second, since Compose 1 adds those of the compose file to them.
    const imageVolumes = image?.volumes ?? Object.keys(description.Config.Volumes ?? {});
    const clues = { imageVolumes, env: container.env, folder: container.member.folder };
    return { ...container, builtBy: image?.builtBy, ...await findDataMounts(client, description.Mounts ?? [], clues) };
  };
}

/** devproxy 0.1.0 wrote no label when it added the project to a name. It kept the plain one as an alias, though. */
function nameBeforeSuffix(
  name: string,
  project: string,
  networks?: Description["NetworkSettings"]["Networks"],
): string | undefined {
  const aliases: string[] = Object.values(networks ?? {}).flatMap(({ Aliases }) => Aliases ?? []);
  return aliases.find((alias) => suffixedName(alias, project) === name);
}

function describe(description: Description, kind: EngineKind): Omit<Container, "attachments"> {
  const { Id, Name, Config, HostConfig, State, NetworkSettings, Mounts, Created } = description;
  const name = Name.replace(/^\//, "");
  const labels = Config.Labels ?? {};
  const member = membership(labels, name);
  const recorded = member && readStamp(labels, member);
  const network = networkOf(HostConfig?.NetworkMode ?? "");
  const running = State.Running && !State.Restarting;
  const configured: PortBindings = HostConfig?.PortBindings ?? {};
  const created = Date.parse(Created) || 0;
  const health = State.Health?.Status;
  const asked = parseBindings(recorded?.asked ?? configured, { moved: recorded !== undefined });
  const exposed = Object.keys(Config.ExposedPorts ?? {}).flatMap((key) => parsePorts(key, MAX_EXPOSED))
    .sort((a, b) => a.port - b.port).slice(0, MAX_EXPOSED);
  return {
    id: Id,
    name,
    askedName: labels[ASKED_NAME] ?? (member && nameBeforeSuffix(name, member.project, NetworkSettings?.Networks)),
    hostname: Config.Hostname,
    image: Config.Image,
    labels,
    env: Object.fromEntries((Config.Env ?? []).map((entry) => /^([^=]*)=?(.*)$/s.exec(entry)!.slice(1))),
    created,
    running,
    inactive: running ? undefined : inactivityOf(State, created),
    restarts: ["always", "unless-stopped"].includes(HostConfig?.RestartPolicy?.Name ?? ""),
    health: running && (health === "starting" || health === "healthy" || health === "unhealthy") ? health : undefined,
    member,
    stamp: recorded?.stamp,
    bypassed: member && !recorded && !member.oneOff && !member.throwaway && !keepsItsPorts(labels) &&
      "com.docker.compose.config-hash" in labels,
    // Where "host" is the engine's own namespace, what answers on this host's localhost is some other program.
    network: network.mode === "host" && !kind.localHostMode ? { mode: "own" } : network,
    // Docker ignores the bindings of a container that has no network of its own.
    ...network.mode === "own"
      ? { exposed, asked, bound: parseBindings(running ? NetworkSettings?.Ports : configured) }
      : { exposed: [...exposed, ...asked.map(({ port, protocol }) => ({ port, protocol }))], asked: [], bound: [] },
    mounts: (Mounts ?? []).map(({ Type, Source, Destination, RW }) => (
      { type: Type ?? "", source: Source, destination: Destination, writable: RW }
    )),
    volumesFrom: HostConfig?.VolumesFrom?.map((source: string) => source.split(":")[0]),
    dependsOn: readDependsOn(labels),
  };
}

function inactivityOf({ Status, Restarting, Error, FinishedAt }: Description["State"], created: number): Inactivity {
  if (Restarting) return { state: "restarting" };
  if (Error) return { state: "failed" };
  if (CREATED_STATES.includes(Status)) return { state: "created", since: created };
  return { state: "exited", since: Date.parse(FinishedAt) || 0 };
}
