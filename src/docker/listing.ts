// What the engine's list says of containers. It answers even for one that the engine will not describe.
import type { ListedContainer } from "../plan/copies/suspects.ts";
import { parseBindings, type PortBindings } from "../state/bindings.ts";
import { ASKED_NAME, composeMembership, readStamp } from "../state/labels.ts";
import { bounded, type Client } from "./client.ts";
import { locateMount } from "./data_mounts.ts";

/** Those of Compose projects. */
export async function listMembers(client: Client): Promise<ListedContainer[]> {
  const all = await bounded(client.docker.listContainers({ all: true }));
  const members = await Promise.all(all.map(async ({ Id, Names, Labels, State, Mounts, NetworkSettings, Ports }) => {
    const member = composeMembership(Labels ?? {});
    if (!member) return [];
    const mounts = await Promise.all((Mounts ?? []).filter(({ RW }) => RW).map((mount) => locateMount(client, mount)));
    return {
      id: Id,
      // The other names are those of links, as in /web/db.
      name: Names?.find((name) => name.lastIndexOf("/") <= 0)?.replace("/", "") ?? Id,
      askedName: Labels[ASKED_NAME],
      asked: parseBindings(readStamp(Labels, member)?.asked ?? asBindings(Ports ?? [])),
      member,
      labels: Labels,
      live: ["running", "restarting", "paused"].includes(State),
      writes: mounts.map(({ location }) => location),
      networks: Object.keys(NetworkSettings?.Networks ?? {}),
    };
  }));
  return members.flat();
}

/** For a container that missed the gateway, and so has no record of what it asked for. */
function asBindings(ports: { IP?: string; PrivatePort: number; PublicPort?: number; Type: string }[]): PortBindings {
  const published = ports.filter(({ PublicPort }) => PublicPort);
  return Object.fromEntries(
    [...Map.groupBy(published, ({ PrivatePort, Type }) => `${PrivatePort}/${Type}`)]
      .map(([key, all]) => [key, all.map(({ IP, PublicPort }) => ({ HostIp: IP, HostPort: String(PublicPort) }))]),
  );
}
