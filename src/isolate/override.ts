// Works out the override: a name of this copy's own for everything that the compose files fix for all copies.
import {
  type AddressPool,
  boundFolder,
  type ComposeNetwork,
  type ComposeService,
  type ComposeVolume,
  type Models,
} from "./compose_model.ts";
import { type FolderMoves, moveFolder } from "./data_folders.ts";
import { withTag } from "./images.ts";
import { checksum } from "./override_file.ts";
import { fixedSubnets, hasOwnSubnet, moveAddress, type SubnetMoves } from "./subnets.ts";

const BRIDGE_NAME = "com.docker.network.bridge.name";

export interface Moves {
  folders: FolderMoves;
  subnets: SubnetMoves;
}

export interface Change {
  kind: "project" | "volume" | "folder" | "network" | "subnet" | "image";
  from: string;
  to: string;
}

type Table<T> = Record<string, T>;

export function planOverride(models: Models, moves: Moves): { override: object; changes: Change[] } {
  const { own, other } = models;
  const volumes = changed(own.volumes, (volume, key) => ownVolume(volume, key, models, moves));
  const networks = changed(own.networks, (network, key) => ownNetwork(network, key, models, moves));
  const built = Object.entries(own.services ?? {}).flatMap(([key, service]) =>
    builtImages(service).filter((image) => builtImages(other.services![key]).includes(image))
  );
  const images = new Map(built.map((image) => [image, `${image}-${own.name}`]));

  const services = changed(own.services, (service) => {
    const settings = ownSettings(service, images, moves);
    const resources = [
      ...(service.volumes ?? []).flatMap(({ source = "" }) => volumes?.[source] ?? []),
      ...Object.keys(service.networks ?? {}).flatMap((key) => networks?.[key] ?? []),
    ];
    // Compose 2.26 recreates a container only when its service changes, and would leave it on the shared volume.
    const labels = resources.length > 0 ? { "devproxy.isolated": checksum(resources) } : undefined;
    return labels || Object.values(settings).some(Boolean) ? { ...settings, labels } : undefined;
  });

  const listed = (kind: Change["kind"], pairs: Iterable<string[]>): Change[] =>
    [...pairs].map(([from, to]) => ({ kind, from, to }));
  const renamed = (before: Table<{ name: string }> = {}, after: Table<{ name: string }> = {}): string[][] =>
    Object.entries(after).map(([key, { name }]) => [before[key].name, name]);
  return {
    override: { name: own.name, services, volumes, networks },
    changes: [
      ...listed("volume", renamed(own.volumes, volumes)),
      ...listed("folder", Object.entries(moves.folders)),
      ...listed("network", renamed(own.networks, networks)),
      ...listed("subnet", Object.entries(moves.subnets)),
      ...listed("image", images),
    ],
  };
}

function ownVolume(volume: ComposeVolume, key: string, models: Models, moves: Moves): ComposeVolume | undefined {
  const device = moveFolder(boundFolder(volume), moves.folders);
  if (volume.external || (volume.name !== models.other.volumes![key].name && !device)) return undefined;
  return { name: ownName(volume, key, models), driver_opts: device ? { device } : undefined };
}

function ownNetwork(network: ComposeNetwork, key: string, models: Models, moves: Moves): ComposeNetwork | undefined {
  const moved = hasOwnSubnet(network) && fixedSubnets(network).some((subnet) => subnet in moves.subnets);
  const bridge = network.driver_opts?.[BRIDGE_NAME];
  if (network.external || (network.name !== models.other.networks![key].name && !moved && !bridge)) return undefined;
  const name = ownName(network, key, models);
  return {
    name,
    // An interface's name has at most 15 characters.
    driver_opts: bridge ? { [BRIDGE_NAME]: `br-${checksum(name)}` } : undefined,
    ipam: moved ? { config: network.ipam!.config!.map((pool) => movePool(pool, moves.subnets)) } : undefined,
  };
}

/** As Compose would name it, but never as before: the engine would keep the one that it has, options and all. */
function ownName({ name }: { name: string }, key: string, { own }: Models): string {
  const usual = `${own.name}_${key}`;
  return usual === name ? `${usual}_own` : usual;
}

function movePool({ subnet, gateway, ip_range, aux_addresses }: AddressPool, moves: SubnetMoves): AddressPool {
  const move = (address?: string): string | undefined => moveAddress(address, moves) ?? address;
  return {
    subnet: move(subnet),
    gateway: move(gateway),
    ip_range: move(ip_range),
    aux_addresses: changed(aux_addresses, move),
  };
}

function ownSettings(service: ComposeService, images: Map<string, string>, moves: Moves): ComposeService {
  const ownImage = (image: string): string | undefined => images.get(withTag(image));
  const tags = service.build?.tags ?? [];
  const volumes = (service.volumes ?? []).flatMap((mount) => {
    const source = mount.type === "bind" && moveFolder(mount.source, moves.folders);
    return source ? [{ ...mount, source }] : [];
  });
  return {
    // A service without `build:` may run the image that another builds.
    image: service.image && ownImage(service.image),
    build: tags.some(ownImage) ? { tags: tags.map((tag) => ownImage(tag) ?? tag) } : undefined,
    volumes: volumes.length > 0 ? volumes : undefined,
    networks: changed(service.networks, (settings) => {
      const ipv4_address = moveAddress(settings?.ipv4_address, moves.subnets);
      const ipv6_address = moveAddress(settings?.ipv6_address, moves.subnets);
      return ipv4_address || ipv6_address ? { ipv4_address, ipv6_address } : undefined;
    }),
  };
}

function builtImages({ image, build }: ComposeService): string[] {
  return build ? [image ?? [], build.tags ?? []].flat().map(withTag) : [];
}

/** The entries for which `change` gives something, or `undefined` if there are none. */
function changed<T, U>(table: Table<T> = {}, change: (value: T, key: string) => U | undefined): Table<U> | undefined {
  const entries = Object.entries(table).map(([key, value]) => [key, change(value, key)]).filter(([, value]) => value);
  return entries.length > 0 ? Object.setPrototypeOf(Object.fromEntries(entries), null) : undefined;
}
