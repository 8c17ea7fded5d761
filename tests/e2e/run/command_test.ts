// test-host: systemd
// test-host: every-kernel
// `devproxy run` under the installed service and its sandbox: the command is as it would be without it, or is refused.
import assert from "node:assert/strict";
import * as s from "../../support/mod.ts";
import { cgroups, folder, server } from "./support.ts";

await s.devproxy("install");
assert.equal((await s.status()).forwarding, "kernel");
await s.run(["systemctl", "stop", "docker"]);
const asDev = { cwd: await folder("My App"), user: "dev" };
const RUN = ["devproxy", "run", "--"];

s.test("The command has the user, environment, signals, limits and descriptors that it would have had", async () => {
  const show = ["cat", "/proc/self/status", "/proc/self/limits", "/proc/self/environ"];
  const caller = [
    ...["env", "--ignore-signal=HUP,INT", "--block-signal=USR2", "NODE_OPTIONS=--no-warnings", "DENO_DIR=/x", "a.b=1"],
    ...[`LARGE=${"x".repeat(120_000)}`, "prlimit", "--nofile=1000:", "bash", "-c", 'exec "$@" 7</dev/null', "-"],
  ];
  const describe = async (prefix: string[]) => [
    ...(await s.run([...caller, ...prefix, ...show], asDev)).split(/[\n\0]/)
      .filter((line) => /^(Uid|Gid|Groups|Umask|Sig[BIC]|NoNewPrivs|Seccomp|Max )|^[^_].*=/.test(line))
      // Signals 32 and up are left out: glibc keeps two of them for itself, and lets no program set them.
      .map((line) => line.replace(/^(SigIgn:\t)\w{9}/, "$1")),
    await s.run([...caller, ...prefix, "ls", "/proc/self/fd"], asDev),
  ];
  const [plain, joined] = [await describe([]), await describe(RUN)];
  assert.deepEqual(joined, plain.toSpliced(-1, 0, "DEVPROXY_PROJECT=myapp", "DEVPROXY_HOST=myapp.localhost"));
  assert.equal(await s.run(["devproxy", "run", "echo", "--help", "--", "--project", ""], asDev), "--help -- --project");
  assert.equal(await s.run([...RUN, "cat"], { ...asDev, stdin: "piped" }), "piped");
});

s.test("Ctrl-C, Ctrl-Z, pipes and exit codes are as without it, and each URL is printed once", async () => {
  const script = await Deno.readTextFile(`${import.meta.dirname}/terminal.py`);
  const typed = async (prefix: string) => (await s.run(["python3", "-c", script, prefix], asDev)).split("\n");
  const plain = await typed("");
  assert.deepEqual(plain, ["Ctrl-Z 148", "fg output", "Ctrl-C 130", "exit 7", "pipe 141"]);
  const urls = [3000, 3001].map((port) => `devproxy: http://myapp.localhost:${port}`);
  assert.deepEqual(await typed(RUN.join(" ")), [...plain, ...urls]);
  assert.equal((await s.attempt([...RUN, "no-such-program"], asDev)).code, 127);
  assert.equal((await s.attempt([...RUN, "/etc/passwd"], asDev)).code, 126);
});

s.test("It stays in its session's cgroup, outlives a restart of the service, and ends with the session", async () => {
  const unit = ["--unit=session", "--uid=dev", `--working-directory=${asDev.cwd}`];
  await s.run(["systemd-run", ...unit, "/usr/local/bin/devproxy", "run", ...server(3000)]);
  const served = () => s.eventually(async () => assert.equal(await s.curl("myapp.test:3000"), "myapp"));
  await served();
  await s.run(["systemctl", "daemon-reload"]);
  await s.run(["systemctl", "restart", "devproxy"]);
  await served();
  assert.match((await cgroups()).join("\n"), /^.*\/session\.service\/devproxy-run-[^/]+-myapp$/);
  await s.run(["systemctl", "stop", "session"]);
  await s.eventually(async () => assert.deepEqual([await cgroups(), (await s.status()).projects], [[], []]));
});

s.test("Where it cannot be done, it says why and does not run the command", async () => {
  const refuses = async (cause: RegExp, { prefix = [], ...options } = {}) => {
    const { code, stdout, stderr } = await s.attempt([...prefix, ...RUN, "echo", "ran"], { ...asDev, ...options });
    assert.deepEqual([code, stdout], [1, ""]);
    assert.match(stderr, cause);
    assert.match(stderr, /^Fix: /m);
  };
  const finding = async () =>
    JSON.parse((await s.attempt(["devproxy", "doctor", "--json"])).stdout).checks.find(({ check }) => check === "run");

  await refuses(/only to those who may use Docker/, { user: "guest" });
  await refuses(/another network namespace/, { user: undefined, prefix: ["unshare", "--net"] });
  await refuses(/not a project name/, { env: { COMPOSE_PROJECT_NAME: "../x" } });
  assert.equal((await finding()).result, "ok");

  await Deno.mkdir("/etc/systemd/system/devproxy.service.d", { recursive: true });
  await Deno.writeTextFile(
    "/etc/systemd/system/devproxy.service.d/x.conf",
    "[Service]\nCapabilityBoundingSet=~CAP_BPF",
  );
  await s.run(["systemctl", "daemon-reload"]);
  await s.run(["systemctl", "restart", "devproxy"]);
  await refuses(/CAP_BPF/);
  assert.match((await finding()).fix, /CAP_BPF/);
  await s.eventually(async () => assert.deepEqual(await cgroups(), []));

  await s.run(["systemctl", "stop", "devproxy"]);
  await refuses(/not running/);
});
