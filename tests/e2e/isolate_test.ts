// `devproxy isolate` in folders as people have them, judged by what Compose then loads.
import assert from "node:assert/strict";
import * as s from "../support/mod.ts";

const FILE = `
name: shop
services:
  db: { image: test/postgres, volumes: [data:/var/lib/postgresql/data] }
volumes:
  data: { name: shop_data }
`;
const OVERRIDE = "services: { db: { environment: { MINE: kept } } }\n";

/** `tracked` makes it a git repository with these files. */
async function folderWith(files, tracked?: string[]) {
  const cwd = `${await Deno.makeTempDir()}/my $hop`;
  await Deno.mkdir(`${cwd}/sub`, { recursive: true });
  for (const [name, text] of Object.entries(files)) await Deno.writeTextFile(`${cwd}/${name}`, text);
  const run = (...command) => s.run(command, { cwd });
  if (tracked) {
    await run("git", "init", "-q");
    await run("git", "add", ...tracked);
    await Deno.writeTextFile(`${cwd}/.git/info/exclude`, ".env");
  }
  return {
    cwd,
    run,
    isolate: (...args) => run("devproxy", "isolate", ...args),
    model: async (...flags) => JSON.parse(await run("docker", "compose", ...flags, "config", "--format", "json")),
    snapshot: () => run("sh", "-c", "find . -type f ! -name index | sort | xargs sha256sum; stat -c %a .env 2>&1; :"),
  };
}

function assertIsolated({ name, volumes }) {
  assert.match(name, /^shop-myhop-\w{4}$/);
  assert.equal(volumes.data.name, `${name}_data`);
}

s.test("isolate", async (t) => {
  await t.step("with an override and a .env from Windows, a second run and --undo change nothing", async () => {
    const env = "\ufeffexport COMPOSE_PROJECT_NAME='shop'\r\nSECRET=\"a # b\"";
    const files = { "compose.yaml": FILE, "compose.override.yml": OVERRIDE, ".env": env };
    const folder = await folderWith(files, ["compose.yaml", "compose.override.yml"]);
    await Deno.chmod(`${folder.cwd}/.env`, 0o600);
    const before = await folder.snapshot();
    assert.match(await folder.isolate("--print"), /^name: shop-myhop/m);
    assert.equal(await folder.snapshot(), before);

    await folder.isolate();
    const model = await folder.model();
    assertIsolated(model);
    assert.equal(model.services.db.environment.MINE, "kept");
    assert.equal(await folder.run("git", "ls-files", "--others", "--modified", "--exclude-standard"), "");
    const isolated = await folder.snapshot();
    assert.match(await folder.isolate(), /^Nothing to change/);
    assert.equal(await folder.snapshot(), isolated);

    const cwd = `${folder.cwd}-copied`;
    await s.run(["cp", "-a", folder.cwd, cwd]);
    assert.match(await s.run(["devproxy", "isolate"], { cwd }), /^Isolated this copy as shop-myhop-copied-\w{4},/);

    await folder.isolate("--undo");
    assert.equal(await folder.snapshot(), before);
  });

  await t.step("a command that misses the override does not act on the other copy's project", async () => {
    const folder = await folderWith({ "compose.yaml": FILE, "compose.override.yml": OVERRIDE });
    assert.match(await folder.isolate(), /In a subfolder it misses the override/);
    assert.match((await folder.model("-f", "compose.yaml")).name, /^shop-myhop-/);
  });

  await t.step("a tracked .env is left alone, and the flags that are needed are given", async () => {
    const files = { "compose.yaml": FILE, "compose.override.yml": OVERRIDE, ".env": "COMPOSE_PROJECT_NAME=shop\n" };
    const folder = await folderWith(files, Object.keys(files));
    const said = await folder.isolate();
    assert.match(said, /NOT isolated, because \.env is tracked by git/);
    assertIsolated(await folder.model(.../docker compose (-p .*) up -d$/.exec(said)[1].split(" ")));
    assert.equal(await folder.run("git", "ls-files", "--others", "--modified", "--exclude-standard"), "");
  });

  await t.step("several files, include and profiles are covered, without git, and what stays is named", async () => {
    const folder = await folderWith({
      "base.yaml": `${FILE}include: [sub/more.yaml]`,
      "sub/more.yaml": "services: { cache: { image: test/redis, profiles: [extra], volumes: [/srv/a$$b:/data] } }",
      "dev.yaml": `
services:
  web: { build: ., image: shop-dev, dns: 10.5.0.53, networks: { default: { ipv4_address: 10.5.0.9 }, proxy: } }
  broken: { image: test/busybox, profiles: [deploy], env_file: absent.env }
networks:
  default: { ipam: { config: [{ subnet: 10.5.0.0/24, gateway: 10.5.0.1 }] } }
  proxy: { external: true }
`,
    });
    const before = await folder.snapshot();
    const said = await folder.isolate("-f", "base.yaml", "-f", "dev.yaml");
    for (const named of [/web's dns has 10\.5\.0\.53/, /"proxy" is external/, /"deploy" does not load/]) {
      assert.match(said, named);
    }
    assert.match(said, /docker compose -f base.yaml -f dev.yaml -f compose.devproxy.yaml up -d$/);
    const { name, services: { web, cache }, networks, volumes } = await folder.model("--profile", "extra");
    assertIsolated({ name, volumes });
    assert.deepEqual([web.image, cache.volumes[0].source], [`shop-dev:latest-${name}`, `/srv/a$$b-${name}`]);
    const stem = web.networks.default.ipv4_address.replace(/9$/, "");
    assert.notEqual(stem, "10.5.0.");
    assert.deepEqual(networks.default.ipam.config, [{ subnet: `${stem}0/24`, gateway: `${stem}1` }]);
    await folder.isolate("--undo");
    assert.equal(await folder.snapshot(), before);
  });

  await t.step("a .env that is a link is not written through, and a subfolder finds the project", async () => {
    const folder = await folderWith({ "compose.yaml": FILE, "shared.env": "COMPOSE_PROJECT_NAME=shop\n" });
    await Deno.symlink("shared.env", `${folder.cwd}/.env`);
    assert.match(await s.run(["devproxy", "isolate"], { cwd: `${folder.cwd}/sub` }), /\.env is a link.*\n.* -p shop-/);
    assert.equal(await Deno.readTextFile(`${folder.cwd}/shared.env`), "COMPOSE_PROJECT_NAME=shop\n");
  });

  await t.step("a hundred services, images and profiles take a few calls to docker", async () => {
    await s.loadImages("test/busybox");
    const made = await s.directDocker("create", "test/busybox", "true");
    await s.directDocker("commit", "--change", "VOLUME /store", made, "image7");
    await s.directDocker("rm", made);
    const services = Object.fromEntries(Array.from({ length: 100 }, (_, n) => [
      `s${n}`,
      { image: `docker.io/library/image${n}`, profiles: [`p${n}`], volumes: [`/srv/s${n}:/store`] },
    ]));
    const folder = await folderWith({
      "compose.yaml": JSON.stringify({ services }),
      "sub/docker": `#!/bin/sh\necho >>"$0.calls"\nexec ${await s.run(["which", "docker"])} "$@"\n`,
    });
    await Deno.chmod(`${folder.cwd}/sub/docker`, 0o755);
    const override = await folder.run(
      "env",
      `PATH=${folder.cwd}/sub:${Deno.env.get("PATH")}`,
      "devproxy",
      "isolate",
      "--print",
    );
    assert.deepEqual([...new Set(override.match(/\/srv\/s\d+-/g))], ["/srv/s7-"]);
    const calls = (await Deno.readTextFile(`${folder.cwd}/sub/docker.calls`)).length;
    assert(calls <= 12, `docker was called ${calls} times.`);
  });

  await t.step("a folder without a project, or with a broken one, gets the cause and the fix", async () => {
    for (
      const [files, cause] of [[{}, /Cannot find a compose file/], [{ "compose.yaml": "a: [" }, /cannot read .*yaml/]]
    ) {
      const { code, stderr } = await s.attempt(["devproxy", "isolate"], { cwd: (await folderWith(files)).cwd });
      assert.equal(code, 1);
      assert.match(stderr, cause);
      assert.match(stderr, /^Fix: /m);
    }
  });
});
