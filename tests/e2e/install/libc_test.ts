// What the user of a C library that cannot run devproxy is told.
import assert from "node:assert/strict";
import { attempt, test } from "../../support/mod.ts";
import { BUILT } from "./support.ts";

test("the installer and the launcher name the minimum on musl and on an older glibc", async () => {
  const ldd = await Deno.makeTempFile();
  await Deno.chmod(ldd, 0o755);
  for (const banner of ["musl libc (x86_64)", "ldd (GNU libc) 2.12.2", "ldd (GNU libc) 2.26"]) {
    await Deno.writeTextFile(ldd, `#!/bin/sh\necho '${banner}' >&2\n`);
    for (const command of [[BUILT, "--version"], ["sh", "scripts/install.sh", "--no-start", "/absent"]]) {
      const script = `mount --bind ${ldd} /usr/bin/ldd && mount -t tmpfs none /var/cache && exec "$@"`;
      const { code, stderr } = await attempt(["unshare", "--mount", "sh", "-c", script, "-", ...command]);
      assert.equal(code, 1);
      assert.match(stderr, /^devproxy needs glibc 2\.27 or later.*\nFix: /);
    }
  }
});
