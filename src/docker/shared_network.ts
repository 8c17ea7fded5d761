// The internal network on which projects reach each other.
import type { Container } from "../plan/containers.ts";
import type { Plan, Warning } from "../plan/model.ts";
import type { SHARED_NETWORK } from "../plan/projects/shared_network.ts";
import { warning } from "../plan/warnings/catalogue.ts";
import { reason } from "../system/errors.ts";
import { bounded, type Client, ifUnknown } from "./client.ts";

const NAME: typeof SHARED_NETWORK = "devproxy-shared";
const MARK = "devproxy.network";

/** Keeps the network's members as planned. It exists only while it has some. */
export class SharedNetwork {
  /** The aliases of those who joined in this run, which the containers' descriptions may not show yet. */
  readonly #joined = new Map<string, string>();
  #checkedWith?: Client;

  async apply({ sharing }: Pick<Plan, "sharing">, client: Client, containers: Container[]): Promise<Warning[]> {
    if (this.#checkedWith !== client) this.#adopt(containers);
    const wanted = new Map(sharing.map(({ id, aliases }) => [id, aliases.join(" ")]));
    const leaving = [...this.#joined].filter(([id, aliases]) => wanted.get(id) !== aliases);
    const joining = sharing.filter(({ id }) => wanted.get(id) !== this.#joined.get(id));
    if (this.#checkedWith === client && leaving.length + joining.length === 0) return [];
    try {
      const network = client.docker.getNetwork(NAME);
      const found = await bounded(network.inspect()).catch(ifUnknown);
      if (found && !found.Labels?.[MARK]) {
        if (joining.length > 0) throw new Error("a network of that name exists, and is not devproxy's");
        this.#joined.clear();
      } else {
        if (!found && joining.length > 0) {
          await bounded(client.docker.createNetwork({ Name: NAME, Internal: true, Labels: { [MARK]: "shared" } }));
        }
        for (const [id] of leaving) {
          await bounded(network.disconnect({ Container: id })).catch(ifGone);
          this.#joined.delete(id);
        }
        for (const { id, aliases } of joining) {
          await bounded(network.connect({ Container: id, EndpointConfig: { Aliases: aliases } })).catch(ifGone);
          this.#joined.set(id, aliases.join(" "));
        }
        if (found && this.#joined.size === 0) await bounded(network.remove()).catch(ifUnknown);
      }
      this.#checkedWith = client;
      return [];
    } catch (error) {
      return [warning("shared-network", { network: NAME, cause: reason(error).trim() })];
    }
  }

  /** Stopped containers leave too: they could not start again with a network that is gone. */
  static clear(client: Client, containers: Container[]): Promise<Warning[]> {
    return new SharedNetwork().apply({ sharing: [] }, client, containers);
  }

  /** Someone else's network of the same name does not count. */
  static async exists({ docker }: Client): Promise<boolean> {
    return Boolean((await bounded(docker.getNetwork(NAME).inspect()).catch(ifUnknown))?.Labels?.[MARK]);
  }

  #adopt(containers: Container[]): void {
    this.#joined.clear();
    for (const { id, attachments } of containers) {
      const aliases = attachments.find(({ network }) => network === NAME)?.aliases;
      // Docker adds the short id and the host name of its own accord.
      if (aliases) this.#joined.set(id, aliases.filter((alias) => alias.includes(".")).join(" "));
    }
  }
}

/** The container is being removed, or is already where it should be. */
function ifGone(error: unknown): undefined {
  if (/is not connected|already exists|marked for removal/.test(reason(error))) return undefined;
  return ifUnknown(error);
}
