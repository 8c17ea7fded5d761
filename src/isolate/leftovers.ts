// Names what an override cannot part, from the project as Compose loads it with the override in place.
import { boundFolder, type ComposeModel } from "./compose_model.ts";
import type { Change } from "./override.ts";
import { fixedSubnets, moveAddress, type SubnetMoves } from "./subnets.ts";

const IPV4 = /(?<![\d.])\d+(\.\d+){3}(\/\d+)?(?!\.?\d)/g;
const IPV6 = /(?<![\w:])[\da-f]{1,4}(:[\da-f]{0,4}){2,7}(\/\d+)?/gi;
/** A setting may hold the name of a resource only if its key has a word for that kind. DATABASE is no base image. */
const NAMING_WORDS: Partial<Record<Change["kind"], RegExp>> = {
  network: /network/,
  volume: /volume/,
  image: /im(age|g)s? ?(name|tag|ref)?$|^build args (.* )?base\b(?! (url|path|dir))|^build additional contexts /,
};
const FREE_SETTING = /^(labels|environment|build\.(args|additional_contexts))\./;

export function findLeftovers(model: ComposeModel, changes: Change[]): string[] {
  const moves: SubnetMoves = Object.fromEntries(
    changes.filter(({ kind }) => kind === "subnet").map(({ from, to }) => [from, to]),
  );
  const settings = Object.entries(model.services ?? {}).flatMap(([service, settings]) =>
    // Only the address or the name is told, since the rest of a setting may be a password.
    [...stringsIn(settings)].flatMap(([key, value]) =>
      [...staleAddresses(value, moves), ...staleNames(key, value, changes)]
        .map(({ from, to }) => `${service}'s ${key} has ${from}, which in this copy is ${to}.`)
    )
  );
  return [...new Set([...sharedResources(model, Object.values(moves)), ...settings])];
}

function* sharedResources({ volumes = {}, networks = {} }: ComposeModel, ownSubnets: string[]): Generator<string> {
  const external = (kind: string, name: string): string =>
    `The ${kind} "${name}" is external, so it stays shared. If that is meant, and a service is refused for it, ` +
    "label the service devproxy.overlap=allow.";
  for (const volume of Object.values(volumes)) {
    const { name, driver_opts: { device, type } = {} } = volume;
    if (volume.external) yield external("volume", name);
    else if (device && type !== "tmpfs" && !boundFolder(volume)) yield `The volume "${name}" is still on ${device}.`;
  }
  for (const network of Object.values(networks)) {
    if (network.external) yield external("network", network.name);
    for (const subnet of fixedSubnets(network).filter((subnet) => !ownSubnets.includes(subnet))) {
      yield `The network "${network.name}" keeps the subnet ${subnet}, which only one copy can have at a time.`;
    }
  }
}

function staleAddresses(value: string, moves: SubnetMoves): Omit<Change, "kind">[] {
  return [...value.match(IPV4) ?? [], ...value.match(IPV6) ?? []].flatMap((from) => {
    const to = moveAddress(from, moves);
    return to ? [{ from, to }] : [];
  });
}

function staleNames(key: string, value: string, changes: Change[]): Change[] {
  const names = value.replace("docker-image://", "").split(/, */);
  const words = wordsOf(key);
  return changes.filter(({ kind, from }) => {
    if (kind === "folder") return key.startsWith("environment.") && value === from;
    return FREE_SETTING.test(key) && NAMING_WORDS[kind]?.test(words) &&
      names.some((name) => [name, `${name}:latest`].includes(from));
  });
}

/** `environment.dockerNetwork_NAME` gives `environment docker network name`. */
function wordsOf(key: string): string {
  return key.replace(/([a-z])([A-Z])/g, "$1 $2").toLowerCase().replace(/[^a-z]+/g, " ").trim();
}

/** Every string below a value, with its path. A list's items have the list's path. */
function* stringsIn(value: unknown, path: string[] = []): Generator<[string, string]> {
  if (typeof value === "string") yield [path.join("."), value];
  if (typeof value !== "object" || value === null) return;
  for (const [key, item] of Object.entries(value)) yield* stringsIn(item, Array.isArray(value) ? path : [...path, key]);
}
