// The DNS server beside dnsmasq.
import assert from "node:assert/strict";
import * as s from "../../tests/support/mod.ts";
import { APART } from "./cores.ts";
import { startPeer } from "./peers.ts";
import type { Figure } from "./report.ts";
import { interleave } from "./rounds.ts";
import type { Section } from "./section.ts";

const FIGURE_SECONDS = 25;
const QUERIES_A_TURN = 5_000;

export const dns: Section = {
  parts: ["repeated", "new"],
  async measure(wanted) {
    await s.startDaemon();
    await s.startProject("acme", { services: { db: s.whoami({ tcp: 5432 }) } });
    const alone = ["--conf-file=/dev/null", "--no-resolv", "--no-hosts", "--bind-interfaces", "--pid-file="];
    const zone = ["--local=/test/", "--address=/acme.test/127.87.188.1"];
    await startPeer(
      ["dnsmasq", "--keep-in-foreground", ...alone, ...zone, "--listen-address=127.0.0.2"],
      "127.0.0.2:53",
    );

    return await interleave([
      ...wanted.has("repeated") ? [figureOf("DNS queries, 200 names", 200, 0.7)] : [],
      ...wanted.has("new") ? [figureOf("DNS queries, no name repeated", Infinity)] : [],
    ]);
  },
};

function figureOf(figure: string, names: number, atLeast?: number): Figure {
  let asked = 0;
  const rate = async (server: string): Promise<number> => {
    const questions = Array.from({ length: QUERIES_A_TURN }, () => `n${asked++ % names}.acme.test A\n`);
    await Deno.writeTextFile("/tmp/questions", questions.join(""));
    const output = await s.run([...APART, "dnsperf", "-s", server, "-d", "/tmp/questions", "-n", "1", "-q", "50"]);
    assert.match(output, /NOERROR \d+ \(100.00%\)/);
    return Number(/Queries per second:\s*([\d.]+)/.exec(output)![1]);
  };
  const contestants = { devproxy: () => rate("127.0.53.53"), dnsmasq: () => rate("127.0.0.2") };
  const goals = [{ of: "devproxy", peer: "dnsmasq", atLeast }];
  return { figure, unit: "per s", goals, seconds: FIGURE_SECONDS, contestants };
}
