// Real Nix, with a stand-in for nixpkgs: see nixpkgs/flake.nix.
import assert from "node:assert/strict";
import { attempt, docExample, run, startDaemon, status, test } from "../../support/mod.ts";
import { BUILT, copySources, denoDir } from "./support.ts";

const sources = await copySources();
const nixpkgs = `path:${import.meta.dirname}/nixpkgs`;
const root = await Deno.makeTempDir();
await Deno.chmod(root, 0o755);
await Deno.symlink(await denoDir(), "/run/test-host/deno-dir");
const env = {
  NIX_STORE_DIR: `${root}/store`,
  NIX_STATE_DIR: `${root}/state`,
  NIX_LOG_DIR: `${root}/log`,
  NIX_REMOTE: "local",
  NIX_CONFIG: "experimental-features = nix-command flakes\nsandbox = false\nbuild-users-group =\nsubstituters =\n" +
    "max-jobs = 4\nflake-registry = /run/test-host/registry.json",
};
await Deno.writeTextFile("/run/test-host/registry.json", '{ "version": 2, "flakes": [] }');

function nix(command, output, ...args) {
  const inputs = ["--override-input", "nixpkgs", nixpkgs, "--no-write-lock-file"];
  return run(["nix", command, "--json", ...inputs, `path:${sources}#${output}`, ...args], { env, cwd: root });
}

/** What the module sets, given a configuration.nix. */
async function configure(configuration) {
  const evaluate = `module: import ${import.meta.dirname}/nixpkgs/system.nix {
    inherit module; system = "${Deno.build.arch}-linux"; configuration = ${configuration};
  }`;
  return JSON.parse(await nix("eval", "nixosModules.default", "--impure", "--apply", evaluate));
}

test("the package builds without a network, and its daemon runs on the module's settings", async () => {
  await nix("build", "default", "--print-build-logs");
  const built = await Deno.realPath(`${root}/result`);
  const unit = `${built}/lib/systemd/system/devproxy.service`;
  assert((await Deno.readTextFile(unit)).includes(`\nExecStart=${built}/bin/devproxy daemon\n`));
  await run(["systemd-analyze", "verify", unit]);
  const completions = await Deno.readTextFile(`${built}/share/zsh/site-functions/_devproxy`);
  assert.equal(completions.trim(), await run([BUILT, "completions", "zsh"]));
  const env = { NODE_OPTIONS: "--require /absent.js", DENO_V8_FLAGS: "--version" };
  assert.match(await run([`${built}/bin/devproxy`, "self-test"], { env, user: "dev", cwd: "/" }), /TLS handshake$/);
  assert.equal(await run(["find", "/home/dev", "-name", "*deno*"]), "");

  const { environment } = await configure(docExample("docs/install.md", "services.devproxy.enable"));
  const config = await Deno.readTextFile(environment.etc["devproxy/config.yaml"].source);
  assert.deepEqual(JSON.parse(config), { gateway_fallback: true, log_level: "debug" });
  await Deno.symlink(`${built}/bin/devproxy`, "/usr/local/bin/devproxy");
  await (await startDaemon({ config, env: { ...env, CACHE_DIRECTORY: `${root}/cache` } })).stop();
  assert.match(await run(["find", `${root}/cache`, "-name", "parsed"]), /-devproxy-/);
  await run(["docker", "version"], { env: environment.sessionVariables });
});

test("the package evaluates for both architectures", async () => {
  for (const arch of ["x86_64", "aarch64"]) {
    assert.match(await nix("eval", `packages.${arch}-linux.default.drvPath`), /-devproxy-[\d.]+\.drv/);
  }
});

test("the module does nothing until enabled, then sets up the service, resolved and a writable hosts file", async () => {
  assert.equal(await configure("{ services.devproxy = { }; }"), null);
  const { environment, services, systemd } = await configure("{ services.devproxy.enable = true; }");
  assert.equal(environment.etc.hosts.mode, "0644");
  assert.equal(services.resolved.enable, true);
  assert.deepEqual(systemd.services.devproxy.wantedBy, ["multi-user.target"]);
  assert(systemd.tmpfiles.rules.includes("L /run/devproxy/docker.sock - - - - /run/docker.sock"));
});

test("the module leaves alone what the settings turn off", async () => {
  const { environment, services, systemd } = await configure(`{ services.devproxy = {
    enable = true;
    setDockerHost = false;
    settings = { hosts_file = false; dns.resolved = false; docker_host = "tcp://127.0.0.1:2375"; };
  }; }`);
  assert.deepEqual([environment.etc.hosts, environment.sessionVariables, services.resolved.enable], [
    null,
    null,
    false,
  ]);
  assert.deepEqual(systemd.tmpfiles.rules, ["d /run/devproxy 0755 root root -"]);
});

test("the module keeps the resolver that the system has chosen", async () => {
  const resolver = async (rest) => {
    const { services, networking } = await configure(`{ services.devproxy.enable = true; ${rest} }`);
    return [services.resolved.enable, networking.networkmanager.dns];
  };
  const manager = "networking.networkmanager.enable = true;";
  assert.deepEqual(await resolver(manager), [false, "dnsmasq"]);
  assert.deepEqual(await resolver(`${manager} networking.networkmanager.dns = "none";`), [false, "none"]);
  assert.deepEqual(await resolver(`${manager} services.resolved.enable = true;`), [true, "systemd-resolved"]);
  assert.deepEqual(await resolver("services.dnsmasq.enable = true;"), [false, "default"]);
});

test("with NetworkManager's dnsmasq, wildcard names resolve through that", async () => {
  const { environment, services } = await configure(`{
    services.devproxy = { enable = true; settings.dns = { listen = "127.0.53.53:5300"; records."*.nas.test" = "192.0.2.7"; }; };
    networking.networkmanager = { enable = true; dns = "dnsmasq"; };
  }`);
  assert.equal(services.resolved.enable, false);
  await using daemon = await startDaemon({
    config: await Deno.readTextFile(environment.etc["devproxy/config.yaml"].source),
  });
  assert.deepEqual((await status()).warnings, []);
  await Deno.writeTextFile(`${root}/dnsmasq.conf`, environment.etc["NetworkManager/dnsmasq.d/devproxy.conf"].text);
  const options = ["--no-resolv", "--bind-interfaces", "--listen-address=127.0.0.1"];
  await run(["dnsmasq", ...options, `--conf-file=${root}/dnsmasq.conf`]);
  assert.equal(await run(["dig", "+short", "@127.0.0.1", "files.nas.test"]), "192.0.2.7");

  // The module's settings keep the gateway's path as a link to the engine. Without them, that link goes too.
  await daemon.stop();
  await Deno.remove("/etc/devproxy/config.yaml");
  await run([BUILT, "cleanup"]);
});

test("on NixOS, install points to the module", async () => {
  await Deno.writeTextFile("/etc/NIXOS", "");
  const { code, stderr } = await attempt([BUILT, "install"]);
  assert.equal(code, 1);
  assert.match(stderr, /services\.devproxy\.enable/);
});
