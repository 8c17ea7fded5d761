import assert from "node:assert/strict";
import { chooseFolders } from "../../../src/isolate/data_folders.ts";
import { findLeftovers } from "../../../src/isolate/leftovers.ts";
import { planOverride } from "../../../src/isolate/override.ts";
import { formatOverride, readOverride } from "../../../src/isolate/override_file.ts";
import { chooseProjectName } from "../../../src/isolate/project_name.ts";
import { chooseSubnets, moveAddress } from "../../../src/isolate/subnets.ts";

/** `make` gives the model under a project name. */
const models = (make) => ({ own: { name: "two", ...make("two") }, other: { name: "other", ...make("other") } });
const overrideOf = (make, moves) =>
  JSON.parse(JSON.stringify(planOverride(models(make), { folders: {}, subnets: {}, ...moves }).override));
const bind = (source, target, rest) => ({ type: "bind", source, target, ...rest });

Deno.test("a copy keeps a name that is known to be its own, and otherwise gets one that no other can have", () => {
  const name = (given, root, rest) =>
    chooseProjectName({ given, root, hasOwnName: false, usedHere: [], usedElsewhere: [], ...rest });
  assert.equal(name("two", "/src/two", { hasOwnName: true }), "two");
  assert.equal(name("two", "/src/two", { usedHere: ["two"] }), "two");
  assert.equal(name("mine", "/src/two", { exported: true }), "mine");
  assert.equal(name("shop", "/src/Login.v2", { hasOwnName: true }), "shop-loginv2");
  assert.equal(name("shop", "/src/shop-fix", { hasOwnName: true }), "shop-fix");
  assert.match(name("shop", "/src/two", { hasOwnName: true, usedElsewhere: ["shop-two"] }), /^shop-two-\w{4}$/);
  assert.match(name("shop", "/src/日本"), /^shop-\w{4}$/);
  assert.notEqual(name("shop", "/a/shop"), name("shop", "/b/shop"));
  assert.equal(name("shop", "/moved", { earlier: "shop-two", usedElsewhere: ["shop-two"] }), "shop-two");
  assert.notEqual(name("two", "/two", { earlier: "two", usedElsewhere: ["two"] }), "two");
});

Deno.test("only what is fixed is renamed, never to the name that it had", () => {
  const { volumes, networks } = overrideOf((project) => ({
    volumes: {
      plain: { name: `${project}_plain` },
      fixed: { name: "shop" },
      data: { name: "two_data" },
      theirs: { name: "theirs", external: true },
    },
    networks: { default: { name: `${project}_default` }, proxy: { name: "proxy", external: true } },
  }));
  assert.deepEqual([volumes, networks], [{ fixed: { name: "two_fixed" }, data: { name: "two_data_own" } }, undefined]);
});

Deno.test("a built image is renamed for every service that runs it, and a pulled one is not", () => {
  const { services } = overrideOf((project) => ({
    services: {
      web: { image: "host:5000/shop", build: { tags: ["shop:dev"] } },
      worker: { image: "host:5000/shop:latest" },
      own: { image: `${project}-own`, build: {} },
      db: { image: "postgres" },
    },
  }));
  const image = "host:5000/shop:latest-two";
  assert.deepEqual(services, { web: { image, build: { tags: ["shop:dev-two"] } }, worker: { image } });
});

Deno.test("a data folder outside the copy moves, for every service that mounts it", () => {
  const make = (project) => ({
    services: {
      db: { volumes: [bind("/srv/pg", "/var/lib/postgresql/data"), bind("/two/own", "/data")] },
      backup: { volumes: [bind("/srv/pg/wal", "/wal", { read_only: true }), bind("/home/a/.npm", "/root/.npm")] },
      linked: { volumes: [bind("/two/link", "/store"), bind(`/srv/${project}`, "/data")] },
      bound: { volumes: [{ type: "volume", source: "redis", target: "/data" }] },
    },
    volumes: { redis: { name: `${project}_redis`, driver_opts: { o: "bind", device: "/srv/redis/" } } },
  });
  const realPath = (path) => path.replace("/two/link", "/one/store");
  const folders = chooseFolders(models(make), {
    root: "/two",
    imageVolumes: { linked: ["/store"] },
    realPath,
    earlier: {},
  });
  assert.deepEqual(folders, {
    "/srv/pg": "/srv/pg-two",
    "/two/link": "/one/store-two",
    "/srv/redis": "/srv/redis-two",
  });
  assert.deepEqual(
    chooseFolders(models(make), { root: "/two", imageVolumes: {}, realPath, earlier: folders }),
    folders,
  );

  const { services, volumes } = overrideOf(make, { folders });
  assert.deepEqual(services.backup.volumes, [bind("/srv/pg-two/wal", "/wal", { read_only: true })]);
  assert.deepEqual(volumes.redis, { name: "two_redis_own", driver_opts: { device: "/srv/redis-two" } });
});

Deno.test("a subnet moves to a free one of its size, and stays there while that is free", () => {
  const network = (subnet, rest) => ({ name: "n", ipam: { config: [{ subnet }] }, ...rest });
  const networks = {
    a: network("172.28.0.0/16"),
    b: network("fd12::/64"),
    lan: network("192.168.1.0/24", { driver: "macvlan" }),
  };
  const choose = (taken, earlier = {}) => chooseSubnets({ name: "two", networks }, { taken, earlier });
  const moves = choose([]);
  assert.match(Object.values(moves).join(), /^10\.\d+\.0\.0\/16,fd[\w:]+\/64$/);
  assert.equal(choose([], { "172.28.0.0/16": "10.99.0.0/16" })["172.28.0.0/16"], "10.99.0.0/16");
  assert.notEqual(choose([moves["172.28.0.0/16"]], moves)["172.28.0.0/16"], moves["172.28.0.0/16"]);
  assert.deepEqual(Object.keys(choose(["10.0.0.0/8"])), ["fd12::/64"]);
});

Deno.test("an address keeps its place in its subnet", () => {
  const moves = { "172.28.0.0/16": "10.99.0.0/16", "fd12::/64": "fd34:5::/64" };
  assert.deepEqual(
    ["172.28.5.254", "172.28.5.0/24", "FD12::a", "172.29.0.1", "172.16.0.0/12", "12:30:00"].map((it) =>
      moveAddress(it, moves)
    ),
    ["10.99.5.254", "10.99.5.0/24", "fd34:5::a", undefined, undefined, undefined],
  );
});

Deno.test("what cannot be parted is named, without the rest of a setting", () => {
  const model = {
    services: {
      web: {
        environment: { URL: "postgres://a:secret@172.28.0.5:5432/shop", DB: "shop", VERSION: "172.28.0.5.1" },
        extra_hosts: ["db=172.28.0.5"],
        labels: { "traefik.docker.network": "shop" },
      },
    },
    volumes: { theirs: { name: "theirs", external: true } },
  };
  const changes = [{ kind: "subnet", from: "172.28.0.0/16", to: "10.99.0.0/16" }, {
    kind: "network",
    from: "shop",
    to: "two_front",
  }];
  const [external, ...settings] = findLeftovers(model, changes);
  assert.match(external, /^The volume "theirs" is external/);
  assert.deepEqual(settings, [
    "web's environment.URL has 172.28.0.5, which in this copy is 10.99.0.5.",
    "web's extra_hosts has 172.28.0.5, which in this copy is 10.99.0.5.",
    "web's labels.traefik.docker.network has shop, which in this copy is two_front.",
  ]);
});

Deno.test("a name is stale only in a setting for that kind of resource", () => {
  const environment = Object.fromEntries(
    ["MYSQL_DATABASE", "BASE_URL", "FIREBASE_PROJECT", "IMAGEKIT_ID", "DOCKER_NETWORK", "backupVolume", "JOB_IMAGE"]
      .map((key) => [key, "shop"]),
  );
  const build = { args: { BASE: "shop", DATABASE: "shop" }, additional_contexts: { app: "docker-image://shop" } };
  const stale = (kind, from = "shop") =>
    findLeftovers({ services: { web: { environment, build } } }, [{ kind, from, to: "two" }])
      .map((line) => line.split(" ")[1]);
  assert.deepEqual(stale("project"), []);
  assert.deepEqual(stale("network"), ["environment.DOCKER_NETWORK"]);
  assert.deepEqual(stale("volume"), ["environment.backupVolume"]);
  assert.deepEqual(stale("image", "shop:latest"), [
    "environment.JOB_IMAGE",
    "build.args.BASE",
    "build.additional_contexts.app",
  ]);

  const isStale = (kind, web) => findLeftovers({ services: { web } }, [{ kind, from: "shop", to: "two" }]).length > 0;
  for (const key of ["BASE_IMG", "BASE_CONTAINER", "APPIMAGE"]) {
    assert(isStale("image", { build: { args: { [key]: "shop" } } }), key);
  }
  for (const key of ["NETWORKMODE", "RUNNER_NETWORKS"]) {
    assert(isStale("network", { environment: { [key]: "other,shop" } }), key);
  }
  for (const key of ["IMAGE_BUCKET", "org.opencontainers.image.title"]) {
    assert(!isStale("image", { labels: { [key]: "shop" } }), key);
  }
});

Deno.test("an override is read back however it was saved, unless its meaning was changed", async () => {
  const folder = await Deno.makeTempDir();
  const choices = { folder: "/a $HOME/$$", files: [], data_folders: { "/x$y": "/x$y-1e3" }, subnets: {} };
  const text = formatOverride({ name: "1e3", services: { on: { build: { tags: ["a"] } } } }, choices);
  assert.match(text, /tags: !override/);
  const read = async (text) => {
    await Deno.writeTextFile(`${folder}/compose.override.yaml`, text);
    return await readOverride(folder);
  };
  const { project, choices: found } = await read(`\ufeff${text.replaceAll("\n", "\r\n")}`);
  assert.deepEqual([project, found], ["1e3", choices]);
  await assert.rejects(read(`${text}configs: {}\n`), /was changed after/);
  assert.equal(await read("services: {}\n"), undefined);
  await Deno.remove(folder, { recursive: true });
});
