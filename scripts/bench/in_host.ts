// Measures one section inside a test host. It reports to main.ts in lines of JSON, and works only during its turns.
// Usage: in_host.ts SECTION PART...
import process from "node:process";
import { createInterface } from "node:readline";
import { shareMachine } from "./rounds.ts";
import type { Report } from "./section.ts";
import { SECTIONS } from "./sections.ts";

const [name, ...parts] = Deno.args;
const turns = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
const send = (report: Report): void => console.log(JSON.stringify(report));

shareMachine(async (done) => {
  send({ done });
  if ((await turns.next()).done) Deno.exit(1);
});
const rows = await SECTIONS[name].measure(new Set(parts));
send({ done: 1, rows });
Deno.exit();
