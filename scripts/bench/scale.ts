// What the daemon costs when idle, how fast it reacts, and how both grow.
import { setTimeout as pause } from "node:timers/promises";
import { askDaemon } from "../../src/daemon/control_client.ts";
import { usageOf } from "../../tests/support/churn.ts";
import * as s from "../../tests/support/mod.ts";
import { percentile, type Row } from "./report.ts";
import { interleave, type Samples, timed } from "./rounds.ts";
import type { Section } from "./section.ts";

const IDLE_SECONDS = 40;
const REPLAN_SECONDS = 10;
/** The daemon hands memory back two seconds after a change, and Deno ends a thread that has been idle for ten. */
const SETTLE_SECONDS = { memory: 4, threads: 12 };
const FILE = { services: { app: s.whoami({ tcp: 5432, http: 3000 }, { ports: ["5432:5432", "3000:3000"] }) } };

export const scale: Section = {
  parts: ["idle", "status", "growth"],
  alone: true,
  async measure(wanted) {
    const { pid } = await s.startDaemon();
    await startProjects(0, 10);
    const rows: Row[] = [];
    if (wanted.has("idle")) {
      rows.push(single("idle processor time, 10 projects", "% of a core", [await idleShare(pid)], 0.5));
      const { megabytes, own } = usageOf(pid);
      const samples = { resident: [megabytes], "of that, not files": [own] };
      rows.push({ figure: "idle daemon, 10 projects", unit: "MB", samples, goals: [{ of: "resident", atMost: 70 }] });
    }
    if (wanted.has("status")) rows.push(single("devproxy status, whole process", "ms", await statusTimes(), 100));
    return wanted.has("growth") ? [...rows, ...await growth(pid)] : rows;
  },
};

async function startProjects(running: number, wanted: number): Promise<void> {
  while (running < wanted) {
    await Promise.all([++running, ++running].map((number) => s.startProject(`p${number}`, FILE)));
  }
}

/** By hyperfine, since a start from this process would add the time that it takes to fork all of Deno. */
async function statusTimes(): Promise<number[]> {
  await s.run(["hyperfine", "-N", "--warmup=3", "--runs=50", "--export-json=/tmp/status.json", "devproxy status"]);
  const [{ times }] = JSON.parse(await Deno.readTextFile("/tmp/status.json")).results;
  return times.map((seconds: number) => seconds * 1000);
}

async function growth(pid: number): Promise<Row[]> {
  const [reach, replan, memory]: Samples[] = [{}, {}, {}];
  for (const [running, count] of [[10, 10], [10, 50], [50, 100]]) {
    await startProjects(running, count);
    const name = `${count} projects`;
    await pause(SETTLE_SECONDS.memory * 1000);
    memory[name] = [usageOf(pid).megabytes];
    const contestants = { pass: () => timed(() => askDaemon("POST", "/use", { project: null })) };
    replan[name] = (await interleave([{ seconds: REPLAN_SECONDS, contestants }]))[0].samples.pass;
    if (count !== 50) reach[name] = [percentile(await repeat(20, startToReachable), 95)];
  }
  const linear = [{ of: "100 projects", peer: "10 projects", atMost: 10 }];
  return [
    {
      figure: "start event to reachable by name, p95",
      unit: "ms",
      samples: reach,
      goals: [{ of: "10 projects", atMost: 100 }, { of: "100 projects", atMost: 250 }],
    },
    { figure: "idle daemon", unit: "MB resident", samples: memory, goals: linear },
    { figure: "plan and apply", unit: "ms", samples: replan, goals: linear },
  ];
}

/** Starts a new project's container past the gateway, and asks for it by name until it answers. */
async function startToReachable(_: unknown, index: number): Promise<number> {
  const name = `new${index}`;
  const since = String(Date.now() / 1000);
  const flags = ["--label", `devproxy.name=${name}`, "--expose", "7000", "-e", "TCP_PORTS=7000"];
  const running = s.directDocker("run", "--detach", "--name", name, ...flags, "test/whoami");
  const deadline = Date.now() + 10_000;
  while (!await s.who(`${name}.localhost`, 7000).catch(() => false) && Date.now() < deadline) await pause(3);
  const reached = Date.now();
  await running;
  const filter = ["--filter", "event=start", "--filter", `container=${name}`, "--format", "{{.TimeNano}}"];
  const event = Number(
    await s.directDocker("events", "--since", since, "--until", String(Date.now() / 1000), ...filter),
  );
  await s.directDocker("rm", "--force", name);
  await s.eventually(() => s.devproxy("forget", name));
  return Math.max(0, reached - event / 1e6);
}

/** Of the daemon's threads, and of the programs that it ran. */
async function idleShare(pid: number): Promise<number> {
  const seconds = (): number => {
    const threads = [...Deno.readDirSync(`/proc/${pid}/task`)]
      .map(({ name }) => parseInt(Deno.readTextFileSync(`/proc/${pid}/task/${name}/schedstat`)) / 1e9);
    const [user, system] = Deno.readTextFileSync(`/proc/${pid}/stat`).split(") ")[1].split(" ").slice(13).map(Number);
    return threads.reduce((sum, time) => sum + time, (user + system) / 100);
  };
  await pause(SETTLE_SECONDS.threads * 1000);
  const before = seconds();
  await pause(IDLE_SECONDS * 1000);
  return (seconds() - before) / IDLE_SECONDS * 100;
}

async function repeat(times: number, measure: (_: unknown, index: number) => Promise<number>): Promise<number[]> {
  return await Array.fromAsync({ length: times }, measure);
}

function single(figure: string, unit: string, values: number[], atMost: number): Row {
  return { figure, unit, samples: { devproxy: values }, goals: [{ of: "devproxy", atMost }] };
}
