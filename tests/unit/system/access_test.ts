import assert from "node:assert/strict";
import fc from "fast-check";
import { whoMay, WRITE } from "../../../src/system/access.ts";
import { writeAcl } from "../../../src/system/attributes.ts";
import { attempt } from "../../support/commands.ts";

/** Numbers that no account has, so each user's groups are known only to the kernel. */
const USERS = { 61001: [62001], 61002: [62001, 62002], 61003: [62002] };
const [user, group] = [fc.constantFrom(0, 61001, 61002), fc.constantFrom(62001, 62002)];
const rights = fc.constantFrom(7, 7, 7, 0, 2, 1);
const grants = (id) => fc.uniqueArray(fc.record({ id, rights }), { maxLength: 1 });
const file = fc.record({
  uid: user,
  gid: group,
  mode: fc.tuple(rights, rights, rights).map(([own, group, others]) => own << 6 | group << 3 | others),
  acl: fc.record({ users: grants(fc.constant(61003)), groups: grants(group) }),
});

Deno.test("whatever the owners, modes and ACLs, nobody is let in whom the kernel keeps out", async () => {
  const top = await Deno.makeTempDir();
  const [folder, path] = [`${top}/folder`, `${top}/folder/socket`];
  await Deno.chmod(top, 0o755);
  await Deno.mkdir(folder);
  await Deno.writeTextFile(path, "");
  let admitted = 0;
  await fc.assert(
    fc.asyncProperty(file, file, async (...both) => {
      for (const [index, { uid, gid, mode, acl }] of both.entries()) {
        await Deno.chown([folder, path][index], uid, gid);
        writeAcl([folder, path][index], mode, acl);
      }
      const { everyone, users, groups } = whoMay(WRITE, path);
      for (const [uid, own] of Object.entries(USERS)) {
        if (!everyone && !users.includes(Number(uid)) && !own.some((gid) => groups.includes(gid))) continue;
        admitted++;
        const identity = [`--reuid=${uid}`, `--regid=${uid}`, `--groups=${own}`];
        assert.equal((await attempt(["setpriv", ...identity, "sh", "-c", `: >>${path}`])).code, 0, `user ${uid}`);
      }
    }),
    { seed: 25, numRuns: 300 },
  );
  assert(admitted > 100, `only ${admitted} were let in`);
  await Deno.remove(top, { recursive: true });
});
