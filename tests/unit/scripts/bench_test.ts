// The benchmark's arithmetic.
import assert from "node:assert/strict";
import { margin, table } from "../../../scripts/bench/report.ts";
import { interleave } from "../../../scripts/bench/rounds.ts";

Deno.test("a ratio is taken within each round, so a slow spell that hits both does not move it", () => {
  const samples = { direct: [100, 100, 10, 10, 100], path: [90, 90, 9, 9, 9] };
  const goals = [{ of: "path", peer: "direct", atLeast: 0.95 }];
  assert.match(table([{ figure: "trips", unit: "per s", samples, goals }]), /0\.90× direct.*MISSED/);
});

Deno.test("the margin narrows with more rounds, and ignores the odd outlier", () => {
  const spread = (count) => Array.from({ length: count }, (_, index) => 0.9 + 0.2 * index / count);
  assert(margin(spread(100)) < margin(spread(10)) / 2);
  assert(margin([...spread(100), 50]) < 0.03);
});

Deno.test("every contestant has one turn a round, and another one goes first", async () => {
  let order = "";
  const contestants = Object.fromEntries([..."abc"].map((name) => [name, () => (order += name, 1)]));
  await interleave([{ seconds: 1e-9, contestants }]);
  assert.equal(order, "abcbcacab");
});

Deno.test("figures take turns, and each keeps its own samples", async () => {
  let turns = 0;
  const figure = (name) => ({ name, seconds: 1e-9, contestants: { only: () => ++turns } });
  const [first, second] = await interleave([figure("first"), figure("second")]);
  assert.deepEqual([first.name, first.samples.only[0], second.name, second.samples.only[0]], ["first", 1, "second", 2]);
  assert.deepEqual([first.samples.only.length, second.samples.only.length], [3, 3]);
});
