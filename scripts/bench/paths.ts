// Every way to a container's TCP port, side by side.
import * as s from "../../tests/support/mod.ts";
import { APART, BESIDE_SERVER, loadServer } from "./cores.ts";
import { startPeer } from "./peers.ts";
import type { Goal, Row } from "./report.ts";
import { interleave } from "./rounds.ts";
import type { Section } from "./section.ts";

const FIGURE_SECONDS = 30;
const TURN_SECONDS = 0.04;
const WARM_UP_SECONDS = 0.3;

/** `args` are load.c's. `bar` is the share of docker-proxy's figure that the daemon's own forwarding must reach. */
const LOADS = {
  bulk: { figure: "bulk", unit: "Gbit/s", args: ["bulk"], bar: 1 },
  trips: { figure: "round trips, 1 connection", unit: "per s", args: ["trips", "1"], bar: 1 },
  "trips-50": { figure: "round trips, 50 connections", unit: "per s", args: ["trips", "50"], bar: 1 },
  connect: { figure: "new connections", unit: "per s", args: ["connect"], bar: 0.8 },
};
type Load = (typeof LOADS)["bulk"];

const DOCKER_PROXY = "127.0.0.1:9002";
const HAPROXY = "127.0.0.1:9003";
/** Outside the projects' range, where devproxy's table does nothing. */
const BARE_DNAT = "127.0.54.1:9000";

export const paths: Section = {
  parts: Object.keys(LOADS),
  async measure(wanted) {
    const { container, address } = await startServers("kernel");
    await addBareDnat(container("peer"));
    const endpoints = {
      direct: container("direct"),
      "bare DNAT": BARE_DNAT,
      "kernel path": address("own"),
      "docker-proxy": DOCKER_PROXY,
    };
    const goals = (): Goal[] => [
      { of: "bare DNAT", peer: "direct" },
      { of: "kernel path", peer: "direct", atLeast: 0.95 },
      { of: "kernel path", peer: "bare DNAT" },
      { of: "kernel path", peer: "docker-proxy" },
    ];
    return await compare(wanted, { endpoints, client: APART, goals });
  },
};

export const userland: Section = {
  parts: Object.keys(LOADS),
  async measure(wanted) {
    const { container, address } = await startServers("user");
    await startHaproxy(container("peer"));
    const endpoints = {
      "docker-proxy": DOCKER_PROXY,
      HAProxy: HAPROXY,
      "userland path": address("own"),
      "shared localhost": "127.0.0.1:9001",
    };
    const goals = ({ bar }: Load): Goal[] =>
      ["userland path", "shared localhost"].map((of) => ({ of, peer: "docker-proxy", atLeast: bar }));
    return await compare(wanted, { endpoints, client: BESIDE_SERVER, goals });
  },
};

async function compare(
  wanted: Set<string>,
  { endpoints, client, goals }: { endpoints: Record<string, string>; client: string[]; goals(load: Load): Goal[] },
): Promise<Row[]> {
  const loads = Object.entries(LOADS).filter(([part]) => wanted.has(part)).map(([, load]) => load);
  const run = async ({ unit, args: [mode, ...rest] }: Load, endpoint: string, seconds: number): Promise<number> =>
    Number(await s.run([...client, "/tmp/load", mode, ...endpoint.split(":"), `${seconds}`, ...rest])) /
    (unit === "Gbit/s" ? 1e9 : 1);
  for (const load of loads) for (const endpoint of Object.values(endpoints)) await run(load, endpoint, WARM_UP_SECONDS);
  return await interleave(loads.map((load) => ({
    ...load,
    goals: goals(load),
    seconds: FIGURE_SECONDS,
    contestants: Object.fromEntries(
      Object.entries(endpoints).map(([name, endpoint]) => [name, () => run(load, endpoint, TURN_SECONDS)]),
    ),
  })));
}

/** A container for each path: two paths to one share its table of closed connections, and slow each other down. */
async function startServers(
  path: "kernel" | "user",
): Promise<Record<"container" | "address", (service: string) => string>> {
  const server = { ...await loadServer(), expose: [9000] };
  await s.startDaemon({ args: ["--forward", path] });
  await s.startProject("bench", {
    services: {
      ...Object.fromEntries(["direct", "own", "peer"].map((name) => [name, { ...server }])),
      shared: { ...server, ports: ["9001:9000"] },
      proxied: { ...server, ports: ["9002:9000"], labels: { "devproxy.publish": "keep" } },
    },
  });
  const [{ services }] = (await s.status()).projects;
  const service = (wanted: string) => services.find(({ name }: { name: string }) => name === wanted);
  return { container: (name) => service(name).ports[0].target, address: (name) => `${service(name).ip}:9000` };
}

async function startHaproxy(target: string): Promise<void> {
  const config = `
defaults
  timeout connect 5s
  timeout client 1m
  timeout server 1m
listen bench
  bind ${HAPROXY}
  server one ${target}
`;
  await Deno.writeTextFile("/tmp/haproxy.cfg", config);
  await startPeer(["haproxy", "-db", "-f", "/tmp/haproxy.cfg"], HAPROXY);
}

/**
 * The least that any forwarding by NAT costs: one rule. As for a project's address, a local route gives connections a
 * source that the container can answer. Here that is its own bridge's, so no second rule has to rewrite it.
 */
async function addBareDnat(target: string): Promise<void> {
  const [address, port] = BARE_DNAT.split(":");
  const [{ prefsrc }] = JSON.parse(await s.run(["ip", "-json", "route", "get", target.split(":")[0]]));
  await s.run(["ip", "route", "add", "local", address, "dev", "lo", "src", prefsrc]);
  const table = `table ip bench {
    chain output {
      type nat hook output priority -111
      ip daddr ${address} tcp dport ${port} dnat to ${target}
    }
  }`;
  await s.run(["nft", "-f", "-"], { stdin: `${table}\n` });
}
