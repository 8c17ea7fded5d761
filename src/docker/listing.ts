// What the engine's list says of containers. It answers even for one that the engine will not describe.
import type { ListedContainer } from "../plan/copies/suspects.ts";
import { composeMembership } from "../state/labels.ts";
import { bounded, type Client } from "./client.ts";
import { locateMount } from "./data_mounts.ts";

/** Those of Compose projects. */
export async function listMembers(client: Client): Promise<ListedContainer[]> {
  const all = await bounded(client.docker.listContainers({ all: true }));
  const members = await Promise.all(all.map(async ({ Id, Names, Labels, State, Mounts, NetworkSettings }) => {
    const member = composeMembership(Labels ?? {});
    if (!member) return [];
    const mounts = await Promise.all((Mounts ?? []).filter(({ RW }) => RW).map((mount) => locateMount(client, mount)));
    return {
      id: Id,
      names: (Names ?? []).map((name) => name.replace(/^\//, "")),
      member,
      labels: Labels,
      live: ["running", "restarting", "paused"].includes(State),
      writes: mounts.map(({ location }) => location),
      networks: Object.keys(NetworkSettings?.Networks ?? {}),
    };
  }));
  return members.flat();
}
