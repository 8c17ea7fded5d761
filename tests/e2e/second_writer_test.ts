// test-host: every-engine
// No container of a copy gets at the files of another copy's running database, whatever has become of their images.
import assert from "node:assert/strict";
import { engine } from "../support/engine.ts";
import * as s from "../support/mod.ts";

const COMPOSE = "com.docker.compose";
const job = (rest) => ({ image: "test/busybox", command: "touch /store/written", profiles: ["job"], ...rest });
const FILE = {
  services: {
    // Only the image's VOLUME says that /store holds a database's files.
    db: { image: "shop-db", container_name: "shop-db", ports: ["5432:5432"], volumes: ["data:/store"] },
    sidecar: job({ volumes_from: ["db"] }),
    backup: job({ volumes: ["data:/store"], command: "ls /store" }),
  },
  volumes: { data: { name: "shop_data" } },
};
const hasContainerdStore = engine.id === "docker-containerd";

/** Builds the database's image, with the labels that Compose would give it. */
function buildImage(instruction) {
  const labels = ["project=two", "service=db", "version=5.3.0"].map((label) => `${COMPOSE}.${label}`).join(" ");
  const stdin = `FROM test/busybox\nLABEL ${labels}\n${instruction}\n`;
  // For Podman, BuildKit would have to be pulled.
  const env = { DOCKER_HOST: s.ENGINE, DOCKER_BUILDKIT: engine.podman ? "0" : "1" };
  return s.run(["docker", "build", "--force-rm", "--tag", "shop-db", "-"], { stdin, env });
}

/** Creates a `pre_start` hook's container as Compose 5.3 does, and returns the outcome of starting it. */
async function startHook(project, { command, ...hostConfig }) {
  const post = (path, body) =>
    s.curl("--unix-socket", s.GATEWAY.replace("unix://", ""), "--json", JSON.stringify(body), `http://docker${path}`);
  const { Id } = JSON.parse(
    await post("/containers/create", {
      Image: "test/busybox",
      Cmd: ["sh", "-c", command],
      Labels: { [`${COMPOSE}.project`]: project.name, [`${COMPOSE}.service`]: "db", [`${COMPOSE}.version`]: "5.3.0" },
      HostConfig: { VolumesFrom: [await project.compose("ps", "--all", "--quiet", "db")], ...hostConfig },
    }),
  );
  const answer = await s.attempt(["docker", "-H", s.GATEWAY, "start", Id]);
  if (answer.code === 0) assert.equal(await s.docker("wait", Id), "0", await s.docker("logs", Id));
  await s.docker("rm", Id);
  return answer;
}

function assertRefused({ code, stderr }, service = "db") {
  assert.notEqual(code, 0, stderr);
  assert.match(stderr, new RegExp(`Refused two's ${service}: one's db is writing to the same volume, "shop_data"`));
  assert.match(stderr, /cd \S+\/two && devproxy isolate/);
}

s.test(`a database has one writer on ${engine.id}`, async (t) => {
  await s.loadImages("busybox");
  await buildImage("VOLUME /store");
  let daemon = await s.startDaemon();
  await using _running = { [Symbol.asyncDispose]: () => daemon[Symbol.asyncDispose]() };
  await using one = await s.startProject("one", FILE);
  await using two = await s.writeProject("two", FILE);
  await two.compose("create");

  await t.step("the engine has the containerd image store only where that was asked for", async () => {
    const store = await s.directDocker("info", "--format", "{{.DriverStatus}}");
    assert.equal(store.includes("io.containerd.snapshotter"), hasContainerdStore, store);
  });

  await t.step("a copy's pre_start hook is refused, and the database's own is not", async () => {
    assertRefused(await startHook(two, { command: "touch /store/written" }));
    assert.equal((await startHook(one, { command: "test ! -e /store/written" })).code, 0);
  });

  await t.step("so is a service that takes the database's volumes, or that the database waits for", async () => {
    assertRefused(await two.attempt(["up", "--detach", "--no-deps", "sidecar"]), "sidecar");
    const init = job({ volumes: ["data:/store"], profiles: [] });
    const db = { ...FILE.services.db, depends_on: { init: { condition: "service_completed_successfully" } } };
    await Deno.writeTextFile(`${two.folder}/init.json`, JSON.stringify({ ...FILE, services: { db, init } }));
    assertRefused(await two.attempt(["--file", "init.json", "up", "--detach", "--force-recreate"]), "init");
    assert.equal(await one.compose("exec", "-T", "db", "ls", "/store"), "");
  });

  await t.step("a backup runs, as a service or as a plain container with the image's labels", async () => {
    await two.compose("run", "--rm", "--no-TTY", "backup");
    const id = await two.compose("ps", "--all", "--quiet", "db");
    await s.docker("run", "--rm", "--volumes-from", id, "shop-db", "ls", "/store");
  });

  await t.step("a copy is refused after the image was replaced, also by one that declares no volume", async () => {
    await buildImage("ENV VERSION=2");
    const old = await s.directDocker("inspect", "--format", "{{.Image}}", "shop-db");
    if (hasContainerdStore) await assert.rejects(s.directDocker("image", "inspect", old), /No such image/);
    await daemon.stop();
    daemon = await s.startDaemon();
    assertRefused(await two.attempt(["start", "db"]));
    assertRefused(await two.attempt(["up", "--detach"]));
  });

  await t.step("a container's name in a hook means its own project's, wherever Compose is run", async () => {
    await one.compose("stop");
    await two.up();
    const hook = { NetworkMode: "container:shop-db", VolumesFrom: ["shop-db"], command: "touch /store/written" };
    const { code, stderr } = await startHook(two, hook);
    assert.equal(code, 0, stderr);
    assert.equal(await two.compose("exec", "-T", "db", "ls", "/store"), "written");
  });
});
