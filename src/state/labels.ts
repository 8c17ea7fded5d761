// The labels that devproxy reads and writes. Any of them may come from an image, so none is taken on trust.
import type { Dependency, Membership, Stamp } from "../plan/containers.ts";
import { isPortBindings, type PortBindings } from "./bindings.ts";

export type Labels = Record<string, string>;

const COMPOSE = "com.docker.compose";
const BINDINGS = "devproxy.bindings";
const LEASE = "devproxy.lease";
/** On a container whose name the gateway may have changed. */
export const ASKED_NAME = "devproxy.asked-name";
/** On the container of a `pre_start` hook. */
const HOOK = "devproxy.hook";
/** What Compose leaves off a hook's container, and devproxy needs to know of its service. */
const PASSED_TO_HOOKS = [
  `${COMPOSE}.project.working_dir`,
  `${COMPOSE}.project.config_files`,
  "devproxy.enable",
  "devproxy.name",
  "devproxy.overlap",
];

/** The Compose service that labels name, even if they only come from an image. */
export function namedService(
  labels: Labels,
): { project: string; service: string; isComposeContainer: boolean } | undefined {
  const project = labels[`${COMPOSE}.project`];
  const service = labels[`${COMPOSE}.service`];
  // An image that Compose built has these three labels, and passes them on to a plain `docker run`.
  const mayBeInherited = `${COMPOSE}.version` in labels &&
    ![`${COMPOSE}.config-hash`, `${COMPOSE}.oneoff`, HOOK].some((key) => key in labels);
  return project && service ? { project, service, isComposeContainer: !mayBeInherited } : undefined;
}

export function composeMembership(labels: Labels): Membership | undefined {
  const named = namedService(labels);
  if (!named?.isComposeContainer) return undefined;
  const { project, service } = named;
  return {
    project,
    service,
    oneOff: labels[`${COMPOSE}.oneoff`]?.toLowerCase() === "true" || HOOK in labels,
    label: labels["devproxy.name"]?.trim() || undefined,
    folder: labels[`${COMPOSE}.project.working_dir`],
    // The Node and .NET libraries name the project; the others label its containers.
    throwaway: project.startsWith("testcontainers-") ||
      Object.keys(labels).some((key) => key.startsWith("org.testcontainers")),
  };
}

/** Where a container belongs, unless it is hidden. `devproxy.name` opts in one that Compose did not make. */
export function membership(labels: Labels, containerName: string): Membership | undefined {
  const member = composeMembership(labels);
  // The gateway cannot see an image's labels. Once it has moved a container's ports, they must be served.
  if (isHidden(labels) && !(member && readStamp(labels, member))) return undefined;
  const project = labels["devproxy.name"]?.trim();
  return member ?? (project ? { project, service: containerName, oneOff: false } : undefined);
}

/** What the gateway adds to a hook's labels, given those of its service's container. */
export function hookLabels(service: Labels): Labels {
  return {
    ...Object.fromEntries(Object.entries(service).filter(([key]) => PASSED_TO_HOOKS.includes(key))),
    [HOOK]: "true",
  };
}

/** Compose writes `depends_on` as `init:service_completed_successfully:false,cache:service_started:false`. */
export function readDependsOn(labels: Labels): Dependency[] {
  return (labels[`${COMPOSE}.depends_on`] ?? "").split(",").filter(Boolean).map((entry) => {
    const [service, condition] = entry.split(":");
    return { service, untilDone: condition === "service_completed_successfully" };
  });
}

export function isHidden(labels: Labels): boolean {
  return /^(false|no|off|0)$/i.test(labels["devproxy.enable"]?.trim() ?? "");
}

export function keepsItsPorts(labels: Labels): boolean {
  return labels["devproxy.publish"]?.trim().toLowerCase() === "keep";
}

export function stampLabels({ project, service }: Membership, stamp: Stamp, asked: PortBindings): Labels {
  return { [LEASE]: JSON.stringify({ project, service, ...stamp }), [BINDINGS]: JSON.stringify(asked) };
}

/** What the gateway recorded. A committed image carries the labels of another container, which the names give away. */
export function readStamp(labels: Labels, member: Membership): { stamp: Stamp; asked: PortBindings } | undefined {
  try {
    const { project, service, address, label, serviceNumber } = JSON.parse(labels[LEASE]);
    const asked: unknown = JSON.parse(labels[BINDINGS]);
    if (project !== member.project || service !== member.service || !isPortBindings(asked)) return undefined;
    if (typeof address !== "string" || typeof label !== "string") return undefined;
    return {
      stamp: { address, label, serviceNumber: Number.isInteger(serviceNumber) ? serviceNumber : undefined },
      asked,
    };
  } catch {
    return undefined;
  }
}

/** Removes what the gateway recorded for an earlier container, of whichever project, and gives it. */
export function takeStamp(labels: Labels): { address: string; asked: PortBindings } | undefined {
  try {
    const { address } = JSON.parse(labels[LEASE]);
    const asked: unknown = JSON.parse(labels[BINDINGS]);
    return typeof address === "string" && isPortBindings(asked) ? { address, asked } : undefined;
  } catch {
    return undefined;
  } finally {
    delete labels[LEASE];
    delete labels[BINDINGS];
  }
}
