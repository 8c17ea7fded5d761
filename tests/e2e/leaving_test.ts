// The commands that `down` and `uninstall` print are pasted as they are, while copies run that plain Docker would refuse.
import assert from "node:assert/strict";
import * as s from "../support/mod.ts";

const fileWith = (port, rest) => ({
  services: { db: s.whoami({ tcp: port }, { ports: [`${port}:${port}`], volumes: ["data:/data"], ...rest }) },
  volumes: { data: {} },
});

async function pasteCommands({ code, stdout, stderr }) {
  assert.equal(code, 0, stderr);
  const commands = (stdout + stderr).match(/^ +(cd|docker|sudo) .*/gm);
  await s.run(["bash", "-e"], { stdin: commands.join("\n"), env: { DOCKER_HOST: s.ENGINE } });
}

const running = async () => (await s.directDocker("ps", "--format", "{{.Names}}")).split("\n").sort();

s.test("after uninstall's commands the main worktree runs, and every copy has its data", async () => {
  const file = fileWith(5432, { container_name: "shop-db", restart: "always" });
  const copies = await Promise.all(["one", "two", "three"].map((name) => s.writeProject(name, file)));
  const [one, two, three] = copies;
  const git = (...args) =>
    s.run(["git", "-c", "user.name=a", "-c", "user.email=a@example.test", ...args], { cwd: one.folder });
  for (const args of [["init"], ["add", "."], ["commit", "-m", "a"]]) await git(...args);
  for (const { folder } of [two, three]) {
    await Deno.remove(folder, { recursive: true });
    await git("worktree", "add", folder);
  }
  await using _daemon = await s.startDaemon();
  // The main worktree comes up last, so it has neither the port nor the name.
  for (const copy of [two, three, one]) {
    await copy.up();
    await copy.compose("exec", "-T", "db", "touch", `/data/${copy.name}`);
  }

  const told = await s.attempt(["devproxy", "uninstall", "--purge"]);
  await pasteCommands(told);
  for (const { name } of [two, three]) assert.match(told.stdout, new RegExp(`stop ${name}, since one gets port 5432`));
  assert.deepEqual(await running(), ["shop-db"]);
  await s.reaches("127.0.0.1", 5432, "one");
  for (const { name } of copies) {
    assert.equal(await s.directDocker("run", "--rm", "-v", `${name}_data:/data`, "test/whoami", "ls", "/data"), name);
  }
  await s.service("restart", "docker");
  await s.reaches("127.0.0.1", 5432, "one");
  assert.deepEqual(await running(), ["shop-db"]);
  for (const copy of copies) await copy[Symbol.asyncDispose]();
});

s.test("after down's commands the port's owner runs, and a stopped project can take its turn", async () => {
  await using _daemon = await s.startDaemon();
  await using owner = await s.startProject("owner", fileWith(6379));
  await using _later = await s.startProject("later", fileWith(6379));
  await using _blocked = await s.startProject("blocked", fileWith(7000));
  await owner.up("--force-recreate");
  using _native = Deno.listen({ hostname: "127.0.0.2", port: 7000 });

  const told = await s.attempt(["devproxy", "down"]);
  await pasteCommands(told);
  assert.match(told.stderr, /stop later, since owner gets port 6379/);
  assert.match(told.stderr, /blocked is not recreated, since another program listens on port 7000/);
  assert.deepEqual(await running(), ["blocked-db-1", "owner-db-1"]);
  await s.reaches("127.0.0.1", 6379, "owner");
  await s.directDocker("kill", "owner-db-1");
  await s.directDocker("start", "later-db-1");
  await s.reaches("127.0.0.1", 6379, "later");
});

s.test("the commands work with profiles and a comma in the folder, and give each copy its own build", async () => {
  await using _daemon = await s.startDaemon();
  const web = { build: ".", image: "built", ports: ["7100:7100"], profiles: ["app"], depends_on: ["db"] };
  const unused = { image: "test/busybox", profiles: ["other"], env_file: "missing.env" };
  const file = { services: { web, unused, db: { image: "test/busybox", profiles: ["infra"] } } };
  const copies = [];
  for (const name of ["a,b", "c"]) {
    const files = { Dockerfile: "FROM test/busybox\nCOPY who /\n", who: name };
    copies.push(await s.writeProject(name, file, { files }));
    await copies.at(-1).compose("--profile=app", "--profile=infra", "up", "--detach", "--build");
  }
  await s.devproxy("use", "c");
  const told = await s.attempt(["devproxy", "down"]);

  // Nothing is stopped for a project that no longer loads.
  const path = `${copies[1].folder}/compose.yaml`;
  await Deno.rename(path, `${path}.away`);
  const first = /^ +cd .*/m.exec(told.stderr)[0];
  assert.notEqual((await s.attempt(["bash", "-c", first], { env: { DOCKER_HOST: s.ENGINE } })).code, 0);
  assert.deepEqual(await running(), ["ab-db-1", "ab-web-1", "c-db-1", "c-web-1"]);
  await Deno.rename(`${path}.away`, path);

  await pasteCommands(told);
  assert.deepEqual(await running(), ["c-db-1", "c-web-1"]);
  const codeOf = (name) =>
    s.run(["sh", "-c", `docker cp ${name}:/who - | tar -xO`], { env: { DOCKER_HOST: s.ENGINE } });
  assert.deepEqual([await codeOf("ab-web-1"), await codeOf("c-web-1")], ["a,b", "c"]);
});
