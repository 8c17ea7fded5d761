// Proxies that users run themselves. One of them keeps the hosts that other projects declare for it.
import type { Container } from "../containers.ts";
import type { RouteSource } from "../routes/model.ts";

const IMAGES: [RouteSource, RegExp][] = [
  ["traefik", /traefik/],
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
