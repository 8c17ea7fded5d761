// Waits until every running service answers at its names. That runs in a process of its own, since a look-up by one of
// the churn's other clients that a kill leaves unanswered can hold up the look-ups of its whole process for 5 s.
import assert from "node:assert/strict";
import process from "node:process";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { setTimeout as pause } from "node:timers/promises";
import * as s from "./mod.ts";

const PORTS = { db: 5432, worker: 7000 };

export async function startRecoveryWatch() {
  const args = ["run", "--quiet", "--allow-all", import.meta.filename];
  const child = new Deno.Command("deno", { args, stdin: "piped", stdout: "piped" }).spawn();
  const input = child.stdin.getWriter();
  const lines = createInterface({ input: Readable.fromWeb(child.stdout) })[Symbol.asyncIterator]();
  /** Returns what held the recovery up. */
  const recovered = async () => {
    await input.write(new TextEncoder().encode("\n"));
    const { obstacle, failure } = JSON.parse((await s.bounded(lines.next(), "a recovery", 60_000)).value);
    return obstacle ?? assert.fail(failure);
  };
  await recovered();
  return { recovered, stop: () => input.close().then(() => child.status) };
}

async function everyoneAnswers() {
  let obstacle = "";
  for (const deadline = Date.now() + 30_000; Date.now() < deadline; await pause(25)) {
    const steps = [];
    const timed = async (step, work) => {
      const started = performance.now();
      const result = await work.catch((error) =>
        Promise.reject(new Error(`${step}: ${error.message}`, { cause: error }))
      );
      steps.push({ step, ms: Math.round(performance.now() - started) });
      return result;
    };
    try {
      const services = await timed("the engine's list", runningServices());
      const answered = await Promise.all(
        services.map((service) =>
          answersAtItsNames(service, timed).then(() => true, async (error) => {
            if (error.cause instanceof assert.AssertionError || !await isDead(service)) throw error;
          })
        ),
      );
      assert(services.length === 0 || answered.includes(true), "every container is dead");
      const [{ step, ms }] = steps.sort((a, b) => b.ms - a.ms);
      return `${obstacle}the slowest step of the try that worked was ${step}, ${ms} ms`;
    } catch (error) {
      obstacle = `${error.message}; `;
    }
  }
  throw new Error(obstacle);
}

/** Not by `docker ps`, each start of which takes processor time from the daemon that is being timed. */
async function runningServices() {
  const socket = await Deno.connect({ transport: "unix", path: "/var/run/docker.sock" });
  await socket.write(new TextEncoder().encode("GET /containers/json HTTP/1.0\r\n\r\n"));
  const containers = JSON.parse((await new Response(socket.readable).text()).split("\r\n\r\n")[1]);
  return containers.map(({ Labels, NetworkSettings }) => ({
    name: Labels["com.docker.compose.project"],
    service: Labels["com.docker.compose.service"],
    address: Object.values(NetworkSettings.Networks)[0]?.IPAddress,
  }));
}

/** The control. The engine goes on with a restart that a kill cut short, and lists the dead container as running. */
async function isDead({ service, address }) {
  if (!address) return false;
  const answer = s.bounded(s.who(address, PORTS[service]), "a direct answer", 100);
  return await answer.then(() => false, (error) => error instanceof Deno.errors.ConnectionRefused);
}

async function answersAtItsNames({ name, service }, timed) {
  const expect = (way, answer) => timed(way, answer.then((it) => assert.equal(it, name)));
  for (const host of [`${name}.localhost`, `any.${service}.${name}.test`]) {
    await expect(host, s.who(host, PORTS[service]));
  }
  if (service === "db") await expect("localhost", onLocalhost(name));
}

export async function onLocalhost(name) {
  using connection = await s.connect("127.0.0.1", 3000);
  await connection.send(`GET / HTTP/1.0\r\nHost: ${name}.localhost\r\n\r\n`);
  const answer = await s.bounded(new Response(connection.socket.readable).text(), "an answer", 5_000);
  // Not by `assert`, whose errors are kept for an answer from the wrong project.
  if (!answer.startsWith("HTTP/1.1 200")) throw new Error(answer.split("\r\n")[0] || "no answer");
  return answer.split("\r\n\r\n")[1];
}

if (import.meta.main) {
  for await (const _ of createInterface({ input: process.stdin })) {
    const outcome = await everyoneAnswers().then((obstacle) => ({ obstacle }), ({ message }) => ({ failure: message }));
    console.log(JSON.stringify(outcome));
  }
}
