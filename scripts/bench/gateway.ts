// Whole docker commands through the gateway, beside the same sent straight to the engine.
import * as s from "../../tests/support/mod.ts";
import type { Figure } from "./report.ts";
import { type Contestants, interleave, timed } from "./rounds.ts";
import type { Section } from "./section.ts";

export const gateway: Section = {
  parts: ["ps", "up", "cp-in", "cp-out"],
  async measure(wanted) {
    await s.startDaemon();
    await s.startProject("box", { services: { box: { image: "test/busybox", container_name: "box" } } });
    const figures: Figure[] = [];
    if (wanted.has("ps")) {
      const ways = { direct: () => timed(() => s.directDocker("ps")), gateway: () => timed(() => s.docker("ps")) };
      figures.push(figureOf("docker ps", 10, ways));
    }
    if (wanted.has("up")) {
      const ways = { direct: await upAndDown("direct", 7000), gateway: await upAndDown("gateway", 7002) };
      figures.push(figureOf("docker compose up, 2 services", 70, ways));
    }
    if (wanted.has("cp-in") || wanted.has("cp-out")) await prepareCopies();
    if (wanted.has("cp-in")) figures.push(figureOf("docker cp, 500 MB in", 150, copies("/tmp/large", "box:/large")));
    if (wanted.has("cp-out")) figures.push(figureOf("docker cp, 500 MB out", 150, copies("box:/large", "/tmp/large")));
    return await interleave(figures);
  },
};

function figureOf(figure: string, seconds: number, contestants: Contestants): Figure {
  const goals = [{ of: "gateway", peer: "direct", atMost: 1.1 }];
  return { figure, unit: "ms", goals, seconds, contestants };
}

/** Only `up` is timed. */
async function upAndDown(way: "direct" | "gateway", port: number): Promise<() => Promise<number>> {
  const services = {
    db: s.whoami({ tcp: 5432 }, { ports: [`${port}:5432`] }),
    web: s.whoami({ http: 80 }, { ports: [`${port + 1}:80`] }),
  };
  const project = await s.writeProject(way, { services }, { gateway: way === "gateway" });
  return () => timed(() => project.up()).finally(() => project.compose("down"));
}

async function prepareCopies(): Promise<void> {
  await s.run(["sh", "-c", "head -c 500000000 /dev/urandom >/tmp/large"]);
  await s.directDocker("cp", "/tmp/large", "box:/large");
}

function copies(from: string, to: string): Contestants {
  return {
    direct: () => timed(() => s.directDocker("cp", from, to)),
    gateway: () => timed(() => s.docker("cp", from, to)),
  };
}
