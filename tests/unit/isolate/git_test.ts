import assert from "node:assert/strict";
import { setIgnored } from "../../../src/isolate/git.ts";
import { bounded } from "../../support/wait.ts";

Deno.test("copies edit git's exclude file at once, whoever locks its folder, and leave it as it was", async () => {
  const root = await Deno.makeTempDir();
  const excludeFile = `${root}/exclude`;
  await Deno.writeTextFile(excludeFile, "*.log");
  // Any user who can read the repository can do this.
  using stranger = await Deno.open(root);
  await stranger.lock(true);
  const folders = ["one", "two", "three"].map((name) => `${root}/${name}`);
  const ignore = (names) =>
    bounded(Promise.all(folders.map((folder) => setIgnored({ root, excludeFile }, folder, names))), "the edits");

  await ignore([".env"]);
  assert.deepEqual((await Deno.readTextFile(excludeFile)).match(/^\/.*/gm).sort(), [
    "/one/.env",
    "/three/.env",
    "/two/.env",
  ]);
  await ignore([]);
  assert.deepEqual([await Deno.readTextFile(excludeFile), [...Deno.readDirSync(root)].length], ["*.log", 1]);
  await Deno.remove(root, { recursive: true });
});
