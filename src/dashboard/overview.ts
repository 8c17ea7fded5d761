// What the dashboard shows. Every local user can read it, so each field is picked by name: a field that is added to
// the status later does not appear here by accident.
import type { Config } from "../config/schema.ts";
import type { Warning } from "../plan/model.ts";
import { withoutCredentials } from "../plan/routes/describe.ts";
import type { LocalhostPort, PlaceStatus, PortStatus, ProjectStatus, Status } from "../plan/status.ts";

export interface Overview {
  version: string;
  docker: { connected: boolean; engine?: string; version?: string };
  forwarding: Status["forwarding"];
  forwardingReason?: string;
  domains: string[];
  /** Where the router speaks HTTPS on this machine, if it does. */
  httpsPort?: number;
  projects: ProjectView[];
  localhost: LocalhostPort[];
  /** Those that someone declared. The automatic ones are the projects' links. */
  routes: { match: string; url?: string; target: string; source: string }[];
  warnings: Warning[];
}

type PlaceView = Pick<PlaceStatus, "name" | "ip" | "running" | "hostnames" | "urls">;

interface ProjectView extends PlaceView {
  /** Picked with `devproxy use`. */
  chosen: boolean;
  folder?: string;
  services: (PlaceView & { addresses: Address[] })[];
}

/** A port, under the project's name where that reaches it and else under the service's. */
interface Address extends Pick<PortStatus, "port" | "protocol" | "targets"> {
  under: "project" | "service";
}

const LOCAL = ["127.0.0.1", "::1", "0.0.0.0", "::"];

export function overviewOf(status: Status, { http }: Config): Overview {
  const { version, docker, forwarding, forwardingReason, domains } = status;
  const runningFirst = status.projects.toSorted((a, b) => Number(b.running) - Number(a.running));
  return {
    version,
    docker: { connected: docker.connected, engine: docker.engine, version: docker.version },
    forwarding,
    forwardingReason,
    domains,
    httpsPort: http.listen.find(({ tls, address }) => tls && LOCAL.includes(address))?.port,
    projects: runningFirst.map((project) => ({
      ...placeOf(project),
      chosen: project.name === status.use,
      folder: project.folder ?? undefined,
      services: project.services.map((service) => ({ ...placeOf(service), addresses: addressesOf(service, project) })),
    })),
    localhost: status.localhost.map(({ port, protocol, owner, projects, listening }) => (
      { port, protocol, owner, projects, listening }
    )),
    routes: status.routes.filter(({ source }) => source !== "auto")
      .map(({ match, url, target, source }) => ({ match, url, target: withoutCredentials(target), source })),
    warnings: status.warnings.map(({ code, message, fix }) => ({ code, message, fix })),
  };
}

function placeOf({ name, ip, running, hostnames, urls }: PlaceStatus): PlaceView {
  return { name, ip, running, hostnames, urls };
}

function addressesOf(service: PlaceStatus, project: ProjectStatus): Address[] {
  const id = ({ port, protocol }: PortStatus): string => `${port}/${protocol}`;
  const won = project.ports.filter((port) => port.service === service.name);
  const taken = new Set(won.map(id));
  const at = (under: Address["under"]) => ({ port, protocol, targets }: PortStatus): Address => (
    { port, protocol, targets, under }
  );
  return [...won.map(at("project")), ...service.ports.filter((port) => !taken.has(id(port))).map(at("service"))];
}
