import assert from "node:assert/strict";
import { SharedFile } from "../../../src/names/shared_file.ts";
import { writeAcl } from "../../../src/system/attributes.ts";
import { attempt } from "../../support/commands.ts";

const NOBODY = 65534;

Deno.test("a file that is replaced keeps its ACL", async () => {
  const folder = await Deno.makeTempDir();
  const path = `${folder}/hosts`;
  const nobodyReads = async () =>
    (await attempt(["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups", "cat", path])).stdout;
  await Deno.chmod(folder, 0o755);
  await Deno.writeTextFile(path, "old\n", { mode: 0o600 });
  assert.equal(await nobodyReads(), "");
  writeAcl(path, 0o600, { users: [{ id: NOBODY, rights: 4 }], groups: [] });
  const { ino } = await Deno.stat(path);

  const file = new SharedFile(path);
  await file.edit(() => "new\n");
  assert.notEqual((await Deno.stat(path)).ino, ino);
  assert.equal(await nobodyReads(), "new\n");
  file.close();
  await Deno.remove(folder, { recursive: true });
});
