import assert from "node:assert/strict";
import { SYMBOLS } from "../../../src/system/libc.ts";
import { run } from "../../../src/system/run.ts";

const OLDEST = Number(/glibc 2\.(\d+) or later/.exec(await Deno.readTextFile("docs/install.md"))[1]);

/** Each dynamic symbol of a file, with the minor number of its glibc version. */
async function versionsIn(path) {
  const table = await run("objdump", ["-T", path], { timeoutMs: 60_000 });
  return [...table.matchAll(/GLIBC_2\.(\d+)\S*\s+(\w+)$/gm)].map(([, minor, name]) => ({ name, minor: Number(minor) }));
}

Deno.test("the stated minimum is the glibc that Deno needs, and it has every symbol that devproxy loads", async () => {
  assert.equal(Math.max(...(await versionsIn(Deno.execPath())).map(({ minor }) => minor)), OLDEST);
  const libc = await versionsIn(/\/\S+\/libc\.so\.6/.exec(await run("ldd", [Deno.execPath()]))[0]);
  const old = new Set(libc.filter(({ minor }) => minor <= OLDEST).map(({ name }) => name));
  assert.deepEqual(Object.keys(SYMBOLS).filter((name) => !old.has(name)), []);
});
