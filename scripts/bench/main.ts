// Runs sections of the benchmark, each in a test host of its own, and prints their tables: see ../bench.sh.
// Usage: main.ts --list | [SECTION[/PART,...]]...
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { type Row, table } from "./report.ts";
import type { Report } from "./section.ts";
import { SECTIONS } from "./sections.ts";

interface Host {
  name: string;
  report: Report;
  /** Lets it work until its next report. */
  giveTurn(): Promise<void>;
}

if (Deno.args[0] === "--list") {
  for (const [name, { parts }] of Object.entries(SECTIONS)) console.log(`${name}/${parts.join(",")}`);
  Deno.exit();
}

const wanted = (Deno.args.length > 0 ? Deno.args : Object.keys(SECTIONS)).map(parse);
await measureTogether(wanted.filter(({ name }) => !SECTIONS[name].alone));
for (const section of wanted.filter(({ name }) => SECTIONS[name].alone)) await measureTogether([section]);

function parse(argument: string): { name: string; parts: string[] } {
  const [name, list] = argument.split("/");
  const known = Object.hasOwn(SECTIONS, name) ? SECTIONS[name].parts : undefined;
  const parts = list?.split(",") ?? known ?? [];
  if (known && parts.every((part) => known.includes(part))) return { name, parts };
  console.error(`The benchmark has no "${argument}".\nFix: choose from scripts/bench.sh --list`);
  Deno.exit(2);
}

/**
 * A virtual machine's speed changes from minute to minute, and ratios change with it. So the hosts take short turns,
 * the one that is furthest behind first, and every figure sees the same mix of minutes.
 */
async function measureTogether(sections: { name: string; parts: string[] }[]): Promise<void> {
  const hosts: Host[] = [];
  for (const { name, parts } of sections) hosts.push(await startHost(name, parts));
  for (
    let next;
    (next = hosts.filter(({ report }) => !report.rows).sort((a, b) => a.report.done - b.report.done)[0]);
  ) {
    await next.giveTurn();
  }
  for (const { name, report } of hosts) console.log(`\n## ${name}\n\n${table(report.rows as Row[])}`);
}

async function startHost(name: string, parts: string[]): Promise<Host> {
  const args = ["deno", "run", "--allow-all", `${import.meta.dirname}/in_host.ts`, name, ...parts];
  const child = new Deno.Command("tests/support/host.sh", { args, stdin: "piped", stdout: "piped" }).spawn();
  const input = child.stdin.getWriter();
  const lines = createInterface({ input: Readable.from(child.stdout) })[Symbol.asyncIterator]();
  const nextReport = async (): Promise<Report> => {
    const { value } = await lines.next();
    if (value === undefined) throw new Error(`The section ${name} failed.`);
    const report: Report = JSON.parse(value);
    // Taking a host down is work too, which must not fall into another's turn.
    if (report.rows && !(await child.status).success) throw new Error(`The test host of ${name} failed.`);
    return report;
  };
  const host: Host = {
    name,
    report: await nextReport(),
    async giveTurn() {
      await input.write(new TextEncoder().encode("\n"));
      host.report = await nextReport();
    },
  };
  return host;
}
