// Throws operations and faults at a daemon in a seeded order, while clients keep asking each name who it is.
import assert from "node:assert/strict";
import { setTimeout as pause } from "node:timers/promises";
import { startFolderCallers } from "./folder_callers.ts";
import * as s from "./mod.ts";
import { onLocalhost, startRecoveryWatch } from "./recovery.ts";

const NAMES = ["acme", "widgets", "shop"];

const FILE = {
  services: {
    db: s.whoami({ tcp: 5432, udp: 5432, http: 3000 }, {
      container_name: "db",
      ports: ["5432:5432", "5432:5432/udp", "3000:3000"],
      restart: "unless-stopped",
    }),
    worker: s.whoami({ tcp: 7000 }, { expose: [7000] }),
  },
};

export interface ChurnOptions {
  seed: number;
  operations: number;
  /** They fall in the first 70% of the run, so that the rest shows one daemon's memory over time. May be 0. */
  kills: number;
}

export async function churn({ seed, operations, kills }: ChurnOptions) {
  const random = seeded(seed);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const before = await s.hostSnapshot();
  const original = await Deno.readTextFile("/etc/hosts");
  let usersHosts = original;
  let daemon = await s.startDaemon();
  const projects = [];
  for (const name of NAMES) projects.push(await s.startProject(name, FILE));
  const watch = await startRecoveryWatch();
  const clients = startClients(seeded(seed + 1), (await s.status()).projects);

  // A command that a kill cuts short may fail. What must answer afterwards is read from the engine.
  const compose = (...args) => () => pick(projects).attempt(args);
  const changes = {
    up: compose("up", "--detach"),
    recreate: compose("up", "--detach", "--force-recreate", "db"),
    scale: () => compose("up", "--detach", "--scale", `worker=${pick([1, 2, 3])}`)(),
    restart: compose("restart"),
    stop: compose("stop"),
    down: compose("down", "--remove-orphans"),
  };
  const faults = {
    "restart the engine": () => s.service("restart", "docker"),
    "restart resolved": () => s.service("restart", "resolved"),
    "flush the firewall": () =>
      s.run(["sh", "-c", 'saved=$(iptables-save) && nft flush ruleset && echo "$saved" | iptables-restore']),
    "rewrite the hosts file": () => Deno.writeTextFile("/etc/hosts", usersHosts = `${original}# ${random()}\r\n`),
    "replace the hosts file": async () => {
      await Deno.writeTextFile("/etc/.hosts", usersHosts = `${original}10.9.9.9 vpn\n`);
      await Deno.rename("/etc/.hosts", "/etc/hosts");
    },
    "append to the hosts file": () => {
      const line = `10.8.8.8 host${Math.floor(random() * 1e9)}\n`;
      usersHosts += line;
      return Deno.writeTextFile("/etc/hosts", line, { append: true });
    },
  };

  const report = { done: {}, recoveries: [], usage: [] };
  const killEvery = 0.7 * operations / kills;
  const faultNames = Object.keys(faults);
  let faultCount = 0;
  try {
    for (let step = 0; step < operations; step++) {
      const killing = step < 0.7 * operations && Math.floor((step + 1) / killEvery) > Math.floor(step / killEvery);
      // The first faults come in order, so that even a short run has each.
      const faulting = !killing && (faultCount < faultNames.length ? step % 2 === 1 : random() < 0.2);
      const change = pick(["up", ...Object.keys(changes)]);
      const fault = faulting ? faultNames[faultCount++] ?? pick(faultNames) : undefined;
      const what = killing ? "kill the daemon" : fault ?? change;
      const busy = fault === undefined || fault.includes("hosts") ? changes[change]() : undefined;
      if (killing || busy && fault) await pause(random() * 700); // A random moment of that change.
      if (killing) await daemon.stop("SIGKILL");
      if (killing && random() < 0.3) await s.devproxy("cleanup");
      await Promise.all([busy, faults[fault]?.()]);

      const ended = performance.now();
      const starting = killing && s.startDaemon();
      const obstacle = await watch.recovered().catch((error) =>
        assert.fail(`After step ${step}, ${what}: ${error.message}\n${daemon.log().slice(-2000)}`)
      );
      const ms = performance.now() - ended;
      if (starting) daemon = await starting;
      report.recoveries.push({ what, ms, obstacle, log: starting ? timeline(daemon.log(), ended) : [] });
      report.done[what] = (report.done[what] ?? 0) + 1;
      report.usage.push(usageOf(daemon.pid));
      assert.deepEqual(clients.wrong, [], `After step ${step}, ${what}, the wrong project answered.`);
      await s.eventually(async () =>
        assert.equal((await Deno.readTextFile("/etc/hosts")).replace(/^.*devproxy.*\n/gm, ""), usersHosts)
      );
      assert.doesNotMatch(daemon.log(), /Unexpected failure|A step failed/);
    }
  } finally {
    await Promise.all([clients.stop(), watch.stop()]);
  }

  await daemon.stop("SIGKILL");
  await s.devproxy("cleanup");
  assert.deepEqual(await s.hostSnapshot(), { ...before, hosts: usersHosts });
  await Deno.writeTextFile("/etc/hosts", before.hosts);
  return { ...report, answers: clients.answers(), inFolders: clients.inFolders(), wrong: clients.wrong };
}

/** A daemon's first lines, each with the milliseconds since `start`. */
function timeline(log: string, start: number) {
  return [...log.matchAll(/^(\S+Z) (.*)/gm)].slice(0, 16)
    .map(([, time, text]) => `${Math.round(Date.parse(time) - performance.timeOrigin - start)} ms: ${text}`);
}

function startClients(random, projects) {
  const wrong = [];
  let answers = 0;
  let stopped = false;
  let inFolders = 0;
  const callers = startFolderCallers(projects, (name, kind, answer) => {
    if (answer === name) inFolders++;
    else wrong.push(`localhost in ${name}'s folder, by a ${kind} caller, was answered by ${answer}`);
  });
  const loops = projects.map(async ({ name, ip }) => {
    using flow = s.udpClient(ip, 5432);
    const questions = {
      localhost: () => s.who(`${name}.localhost`, 5432),
      test: () => s.who(`${name}.test`, 5432),
      service: () => s.who(`worker.${name}.localhost`, 7000),
      address: () => s.who(ip, 7000),
      "by Host": () => onLocalhost(name),
      udp: () => flow.who(),
    };
    const kinds = Object.keys(questions);
    while (!stopped) {
      const kind = kinds[Math.floor(random() * kinds.length)];
      const answer = await questions[kind]().catch(() => undefined);
      if (answer === name) answers++;
      else if (answer !== undefined) wrong.push(`${name} by ${kind} was answered by ${answer}`);
      await pause(answer ? 5 : 15); // Leaves the engine some of the processor.
    }
  });
  return {
    wrong,
    answers: () => answers + inFolders,
    inFolders: () => inFolders,
    stop: () => (stopped = true, Promise.all([...loops, callers.stop()])),
  };
}

/** `own` is the part of the resident memory that is not a mapped file, and that the kernel cannot just drop. */
export function usageOf(pid: number) {
  const status = Deno.readTextFileSync(`/proc/${pid}/status`);
  const [megabytes, own] = [/VmRSS:\s*(\d+)/, /RssAnon:\s*(\d+)/].map((field) => field.exec(status)[1] / 1024);
  return { descriptors: [...Deno.readDirSync(`/proc/${pid}/fd`)].length, megabytes, own };
}

/** A linear congruential generator, of which only the good, high bits matter. */
function seeded(state: number) {
  return () => (state = Math.imul(state, 1664525) + 1013904223 >>> 0) / 2 ** 32;
}
