// Proxies that users run themselves. One of them keeps the hosts that other projects declare for it.
import type { Container } from "../containers.ts";
import type { Place } from "../ports/destinations.ts";
import type { RouteSource } from "../routes/model.ts";

const IMAGES: [RouteSource, RegExp][] = [
  // Not the publisher's other images, such as traefik/whoami.
  ["traefik", /traefik(?!\/)/],
  ["nginx-proxy", /nginx-?proxy/],
  ["reproxy", /\breproxy/],
  ["small-prox", /small-?prox/],
  ["dotege", /dotege/],
];

/** The dialects of labels that a container may read: none without a Docker socket, and any if its image is unknown. */
export function proxyDialects(container: Container): RouteSource[] {
  const watchesDocker = container.mounts.some(({ source, destination }) =>
    [source, destination].some((path) => /\/(docker|podman)[\w.-]*\.sock$/.test(path ?? ""))
  );
  const known = dialectsByName(container);
  // A proxy that is known by name may also ask the engine through a socket proxy.
  return known.length > 0 || !watchesDocker ? known : IMAGES.map(([dialect]) => dialect);
}

/** For a container that is certainly a proxy. A log viewer or a CI runner has the Docker socket too. */
export function dialectsByName({ image }: Container): RouteSource[] {
  return IMAGES.filter(([, pattern]) => pattern.test(image)).map(([dialect]) => dialect);
}

/**
 * Whether a proxy's project has a service like one that declares a host. If the declaring project has had a proxy on
 * that port too, the two are copies, and this proxy would answer with its own copy of the service.
 */
export function hasServiceOf(proxys: Place | undefined, declared: { service: string }[]): boolean {
  return proxys?.project.services.some(({ name }) => declared.some(({ service }) => service === name)) ?? false;
}
