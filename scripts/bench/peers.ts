// Starting the programs that devproxy is compared with.
import assert from "node:assert/strict";
import * as s from "../../tests/support/mod.ts";

/** Starts a program that stays in the foreground, and returns once it listens on `endpoint`. */
export async function startPeer([program, ...args]: string[], endpoint: string): Promise<void> {
  new Deno.Command(program, { args, stdin: "null", stdout: "null" }).spawn();
  await s.eventually(async () =>
    assert((await s.run(["ss", "-Hlntux"])).includes(` ${endpoint} `), `${program} does not listen.`)
  );
}
