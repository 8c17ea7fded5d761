// `devproxy run`: a program's connections to its own localhost, the time added to a start, and how soon a port is served.
import * as s from "../../tests/support/mod.ts";
import { APART, BESIDE_SERVER, loadServer } from "./cores.ts";
import type { Figure, Goal } from "./report.ts";
import { interleave, timed } from "./rounds.ts";
import type { Section } from "./section.ts";

const FIGURE_SECONDS = 30;
const DELAY_SECONDS = 5;
const TURN_SECONDS = "0.04";

const LOADS = {
  bulk: { figure: "bulk", unit: "Gbit/s", args: ["bulk"] },
  "trips-50": { figure: "round trips, 50 connections", unit: "per s", args: ["trips", "50"] },
  connect: { figure: "new connections", unit: "per s", args: ["connect"] },
};

const inProject = (name: string): string[] => ["devproxy", "run", "--project", name, "--"];
const RUN = inProject("bench");

export const run: Section = {
  parts: [...Object.keys(LOADS), "start", "listen"],
  async measure(wanted) {
    const container = await startServers();
    const loads = Object.entries(LOADS).filter(([part]) => wanted.has(part));
    return [
      ...await interleave(loads.map(([, load]) => figureOf(load, container))),
      ...wanted.has("start") ? await interleave([start()]) : [],
      ...wanted.has("listen") ? await interleave([listenToReach()]) : [],
    ];
  },
};

/** Gives the address of the container that is reached directly. */
async function startServers(): Promise<string> {
  const server = await loadServer();
  await s.startDaemon();
  await s.startProject("bench", {
    services: { direct: { ...server, expose: [9000] }, own: { ...server, ports: ["9001:9000"] } },
  });
  const serve = [...BESIDE_SERVER, "/tmp/load", "serve"];
  for (const [program, ...args] of [[...serve, "9002"], [...RUN, ...serve, "9003"]]) {
    new Deno.Command(program, { args, stdin: "null" }).spawn();
  }
  await s.eventually(async () => (await Deno.connect({ hostname: "bench.test", port: 9003 })).close());
  const [{ services }] = (await s.status()).projects;
  return services.find(({ name }: { name: string }) => name === "direct").ports[0].target;
}

function figureOf({ figure, unit, args: [mode, ...rest] }: typeof LOADS.bulk, container: string): Figure {
  const load = (prefix: string[], endpoint: string) => async (): Promise<number> => {
    const command = [...APART, "/tmp/load", mode, ...endpoint.split(":"), TURN_SECONDS, ...rest];
    return Number(await s.run([...prefix, ...command])) / (unit === "Gbit/s" ? 1e9 : 1);
  };
  const contestants = {
    "direct to a program": load([], "127.0.0.1:9002"),
    "run, own program": load(RUN, "127.0.0.1:9003"),
    "direct to a container": load([], container),
    "run, own container": load(RUN, "127.0.0.1:9001"),
  };
  const goals = ["program", "container"]
    .map((to) => ({ of: `run, own ${to}`, peer: `direct to a ${to}`, atLeast: 0.95 }));
  return { figure, unit, goals, seconds: FIGURE_SECONDS, contestants };
}

function start(): Figure {
  let projects = 0;
  const added = async (prefix: string[]): Promise<number> =>
    await timed(() => s.run([...prefix, "true"])) - await timed(() => s.run(["true"]));
  const contestants = {
    "a project with commands": () => added(RUN),
    "a new project": () => added(inProject(`new-${++projects}`)),
  };
  const goals = Object.keys(contestants).map(within200);
  return { figure: "added to a start", unit: "ms", goals, seconds: DELAY_SECONDS, contestants };
}

function listenToReach(): Figure {
  let port = 9100;
  const once = async (): Promise<number> => {
    const script = `let at; net.createServer(() => { console.log(performance.now() - at); process.exit() })
      .listen(${++port}, () => at = performance.now())`;
    const printed = s.run([...RUN, "node", "-e", script]);
    const knock = (): Promise<void> =>
      Deno.connect({ hostname: "bench.test", port }).then((it) => it.close(), () => {});
    const knocking = setInterval(knock, 5);
    return Number(await printed.finally(() => clearInterval(knocking)));
  };
  const figure = "from listen to the first connection";
  return {
    figure,
    unit: "ms",
    goals: [within200("by name")],
    seconds: DELAY_SECONDS,
    contestants: { "by name": once },
  };
}

const within200 = (of: string): Goal => ({ of, atMost: 200 });
