// No trace, as a property: from the names that people can write, through the plan, to the bytes of the hosts file.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import * as v from "valibot";
import { configSchema } from "../../../src/config/schema.ts";
import { blockEntries, withBlock } from "../../../src/names/hosts_block.ts";
import { HostsFile } from "../../../src/names/hosts_file.ts";
import { member, planFor } from "../plan/world.ts";

const anyText = fc.string({ unit: "binary", minLength: 1, maxLength: 8 });
const projectName = fc.oneof(fc.stringMatching(/^[a-z0-9][a-z0-9_-]{0,8}$/), fc.stringMatching(/^[a-c_-]{60,70}$/));
const serviceName = fc.stringMatching(/^[a-zA-Z0-9._-]{1,8}$/);
const host = fc.oneof(
  fc.stringMatching(/^(\*\.)?[a-zA-Z0-9_-]{1,6}\.([a-z_]{1,3}\.)?(localhost|test|TEST\.|example)$/),
  anyText.map((text) => `${text}.localhost`),
);
const LABELS = {
  "devproxy.http.host": (host) => host,
  "traefik.http.routers.a.rule": (host) => `Host(\`${host}\`)`,
  "reproxy.server": (host) => host,
  "com.chameth.vhost": (host) => host,
  "proxy_expose": (host) => `${host}=80`,
};

const container = fc.record({
  // `devproxy.name` makes a project of any text.
  project: fc.oneof({ weight: 4, arbitrary: projectName }, anyText),
  service: serviceName,
  label: fc.option(fc.oneof(serviceName, anyText), { nil: undefined }),
  declared: fc.array(fc.tuple(fc.constantFrom(...Object.keys(LABELS)), host), { maxLength: 2 }),
  env: fc.record({ VIRTUAL_HOST: host }, { requiredKeys: [] }),
}).map(({ project, service, label, declared, env }) => {
  const labels = Object.fromEntries(declared.map(([key, host]) => [key, LABELS[key](host)]));
  return member(project, service, { ports: ["8080:80"], label, labels, env });
});

const config = fc.record({
  domains: fc.subarray(["localhost", "test", "dev.example.com"], { minLength: 1 }),
  dns: fc.record({
    records: fc.dictionary(
      fc.constantFrom("nas.test", "NAS2.example", "*.wild.test"),
      fc.oneof(fc.ipV4(), fc.ipV6(), fc.constantFrom("FD00::A", "fe80::1%eth0", "::FFFF:10.0.0.1")),
    ),
  }),
}).map((settings) => v.parse(configSchema, settings));

// On the userland path, a wildcard listener has the names withheld.
const plan = fc.tuple(fc.array(container, { maxLength: 4 }), config, fc.boolean()).map(([containers, config, taken]) =>
  planFor(containers, {
    config,
    ...taken && { path: "user", listeners: [{ address: "0.0.0.0", port: 80, protocol: "tcp" }] },
  })
);

const usersBytes = fc.array(
  fc.constantFrom("127.0.0.1 localhost", "10.42.1.2\tnas.test", "# caf\xe9", "\xef\xbb\xbf", "\n", "\r\n", " ", "\0"),
).map((parts) => parts.join(""));

Deno.test("for any plans, writing twice equals writing once, and clearing restores the hosts file's bytes", async () => {
  const folder = await Deno.makeTempDir();
  const path = `${folder}/hosts`;
  const read = () => readFileSync(path, "latin1");
  /** Each step has a part of its own, which like a later daemon remembers nothing. */
  const parts = [];
  const fresh = () => parts[parts.push(new HostsFile(path)) - 1];
  const written = new Set();
  await fc.assert(
    fc.asyncProperty(usersBytes, plan, plan, async (bytes, earlier, later) => {
      writeFileSync(path, bytes, "latin1");
      // A zero among the first two bytes is taken for UTF-16.
      const refused = (await fresh().apply(later)).some(({ code }) => code === "hosts-file");
      const once = read();
      await fresh().apply(later);
      assert.deepEqual(read(), once);

      const names = blockEntries(once).map(({ hostname }) => hostname);
      const planned = later.names.filter(({ hostname, withheld }) => !hostname.includes("*") && !withheld);
      for (const { hostname } of refused ? [] : planned) {
        assert(names.includes(hostname), `${hostname} was not written`);
      }
      for (const name of names) written.add(name);

      await fresh().apply(earlier);
      await fresh().clear();
      assert.deepEqual([read(), [...Deno.readDirSync(folder)].length], [bytes, 1]);
      for (const part of parts.splice(0)) await part.clear();
    }),
    { seed: 23, numRuns: 200 },
  );
  assert([...written].filter((name) => name.includes("_")).length > 50, "too few names had an underscore");
  await Deno.remove(folder, { recursive: true });
});

Deno.test("an entry of any text is either found again or never written", () => {
  const word = fc.oneof(anyText, fc.constantFrom("127.0.0.1", "a_b.test", "a b", "a\n1.1.1.1 b", "a#", ""));
  fc.assert(
    fc.property(fc.array(fc.record({ address: word, hostname: word })), (entries) => {
      assert.equal(withBlock(withBlock("::1 localhost", entries), []), "::1 localhost");
    }),
    { seed: 24, numRuns: 1000 },
  );
});
