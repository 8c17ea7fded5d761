import assert from "node:assert/strict";
import { attempt } from "../../../src/system/run.ts";

Deno.test("a program that has ended by its time limit keeps its result, though its output is still open", async () => {
  const { ok, stdout, stderr } = await attempt("sh", ["-c", "sleep 2 & echo done"], { timeoutMs: 1000 });
  assert.deepEqual([ok, stdout, stderr], [true, "done\n", ""]);
});

Deno.test("a program that still runs at its time limit is killed", async () => {
  const { ok, stderr } = await attempt("sleep", ["60"], { timeoutMs: 50 });
  assert.deepEqual([ok, stderr], [false, "no answer within 0.05 s"]);
});
