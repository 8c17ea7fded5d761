// test-host: both-paths
// A proxy that the user runs gets the names that are declared for it, whichever address a client finds for them.
import assert from "node:assert/strict";
import * as s from "../support/mod.ts";

const HOST = "admin.site.localhost";
const named = (NAME, rest) => s.whoami({ http: 80 }, { environment: { NAME }, ...rest });
const proxy = named("proxy", { ports: ["80:80"], volumes: ["/dev/null:/var/run/docker.sock"] });
const admin = named("admin", { expose: [80], labels: { "traefik.http.routers.a.rule": `Host(\`${HOST}\`)` } });

/** What curl gets by itself, and at the address that the resolver gives. */
async function answers() {
  const ask = async (...flags) => (await s.attempt(["curl", "-sf", "-m", "5", ...flags, `http://${HOST}`])).stdout;
  return [await ask(), await ask("--connect-to", `::${await s.resolve(HOST)}:`)];
}
const eventuallyAnswers = (name) => s.eventually(async () => assert.deepEqual(await answers(), [name, name]));

await s.startDaemon();

s.test("The project's own proxy gets a labelled service's name, and nothing does while it is stopped", async () => {
  await using site = await s.startProject("site", { services: { proxy, admin } });
  await eventuallyAnswers("proxy");
  await site.compose("stop", "--timeout", "0", "proxy");
  await eventuallyAnswers("");
});

s.test("So does a proxy in another project, if its image names it", async () => {
  await using _site = await s.startProject("site", { services: { admin } });
  await s.directDocker("tag", "test/whoami", "traefik");
  await using _edge = await s.startProject("edge", { services: { proxy: { ...proxy, image: "traefik" } } });
  await eventuallyAnswers("proxy");
});
