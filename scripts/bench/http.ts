// The router beside Caddy and nginx, each in front of an nginx container of its own.
import assert from "node:assert/strict";
import { curl, directDocker, eventually, run, startDaemon, startProject } from "../../tests/support/mod.ts";
import { BESIDE_SERVER, SERVER_CORE } from "./cores.ts";
import { startCaddy, startNginx } from "./http_peers.ts";
import type { Row } from "./report.ts";
import { interleave, type Samples } from "./rounds.ts";
import type { Section } from "./section.ts";

interface Contestant {
  name: string;
  host: string;
  ports: Record<string, number>;
  /** The processes whose memory counts. */
  pids(): Promise<number[]>;
}

const FIGURE_SECONDS = 75;
const SCHEMES = ["http", "https"];
const GIGABYTE = 2 ** 30;

const UPSTREAM = `
user root;
events { worker_connections 4096; }
http {
  access_log off;
  keepalive_requests 1000000000;
  client_max_body_size 0;
  client_body_buffer_size 256k;
  sendfile on;
  server {
    listen 80;
    location / { return 200 "hello"; }
    location /big { root /data; }
    location /sink { proxy_request_buffering off; proxy_pass http://unix:/data/sink.sock; }
  }
}`;

export const http: Section = {
  parts: ["memory", "http", "https"],
  async measure(wanted) {
    const folder = await Deno.makeTempDir();
    const contestants = await startContestants(folder);
    // Before the load, which would leave a grown heap for the transfers to hide in.
    const memory = wanted.has("memory") ? await compareMemory(contestants, folder) : [];
    return [...await compareRates(contestants, SCHEMES.filter((scheme) => wanted.has(scheme))), ...memory];
  },
};

async function startContestants(folder: string): Promise<Contestant[]> {
  await run(["truncate", "--size", String(GIGABYTE), `${folder}/big`]);
  await Deno.writeTextFile(`${folder}/upstream.conf`, UPSTREAM);
  // It reads a whole upload before it answers, which nginx does only by storing it.
  Deno.serve({ path: `${folder}/sink.sock`, onListen(): void {} }, async ({ body }) => {
    await body?.pipeTo(new WritableStream());
    return new Response();
  });
  const key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem";
  await run(`openssl req -x509 ${key} -out cert.pem -subj /CN=localhost`.split(" "), { cwd: folder });

  const daemon = await startDaemon();
  const upstream = {
    image: "test/nginx",
    command: "nginx -c /data/upstream.conf -g 'daemon off;'",
    volumes: [`${folder}:/data`],
    cpuset: SERVER_CORE,
  };
  await startProject("bench", {
    services: { router: upstream, caddy: upstream, nginx: upstream },
  });
  const caddy = await startCaddy(folder, await addressOf("bench-caddy-1"));
  const nginx = await startNginx(folder, await addressOf("bench-nginx-1"));
  const contestants: Contestant[] = [
    {
      name: "devproxy",
      host: "router.bench.localhost",
      ports: { http: 80, https: 443 },
      pids: () => Promise.resolve([daemon.pid]),
    },
    { name: "Caddy", host: "localhost", ports: { http: 8081, https: 8444 }, pids: caddy.pids },
    { name: "nginx", host: "localhost", ports: { http: 8082, https: 8445 }, pids: nginx.pids },
  ];

  for (const scheme of SCHEMES) {
    for (const contestant of contestants) {
      await eventually(async () => assert.equal(await curl("--insecure", urlOf(contestant, scheme)), "hello"));
    }
  }
  return contestants;
}

async function compareMemory(contestants: Contestant[], folder: string): Promise<Row[]> {
  const rows: Row[] = [];
  for (const scheme of SCHEMES) {
    for (const direction of ["upload", "download"] as const) {
      const samples: Samples = {};
      for (const it of contestants) {
        samples[it.name] = [await memoryAdded(it, () => transfer(urlOf(it, scheme), direction, folder))];
      }
      const figure = `${scheme.toUpperCase()} 1 GB ${direction}, memory added`;
      rows.push({ figure, unit: "MB", samples, goals: [{ of: "devproxy", atMost: 30 }] });
    }
  }
  return rows;
}

async function compareRates(contestants: Contestant[], schemes: string[]): Promise<Row[]> {
  for (const scheme of schemes) for (const contestant of contestants) await load(contestant, scheme);
  const measured = await interleave(schemes.map((scheme) => {
    const latencies: Samples = {};
    const turn = (contestant: Contestant) => async (): Promise<number> => {
      const { rate, p99 } = await load(contestant, scheme);
      (latencies[contestant.name] ??= []).push(p99);
      return rate;
    };
    const turns = Object.fromEntries(contestants.map((it) => [it.name, turn(it)]));
    return { name: scheme.toUpperCase(), latencies, seconds: FIGURE_SECONDS, contestants: turns };
  }));
  const goals = [{ of: "devproxy", peer: "Caddy", atLeast: 1.5 }, { of: "devproxy", peer: "nginx" }];
  return measured.flatMap(({ name, samples, latencies }) => [
    { figure: `${name} requests, 32 connections`, unit: "per s", samples, goals },
    { figure: `${name} p99, 32 connections`, unit: "ms", samples: latencies },
  ]);
}

function urlOf({ host, ports }: Contestant, scheme: string): string {
  return `${scheme}://${host}:${ports[scheme]}`;
}

function addressOf(container: string): Promise<string> {
  return directDocker("inspect", "--format", "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", container);
}

/** One second is the shortest run that wrk offers. */
async function load(
  { host, ports }: Contestant,
  scheme: string,
): Promise<{ rate: number; p99: number }> {
  const url = `${scheme}://localhost:${ports[scheme]}`;
  const report = await run([...BESIDE_SERVER, "wrk", "-t1", "-c32", "-d1s", "--latency", "-H", `Host: ${host}`, url]);
  assert.doesNotMatch(report, /Non-2xx|Socket errors/);
  const [, p99, unit] = /99%\s+([\d.]+)(\w+)/.exec(report)!;
  return {
    rate: Number(/Requests\/sec:\s+(\S+)/.exec(report)![1]),
    p99: Number(p99) * { us: 0.001, ms: 1, s: 1000 }[unit]!,
  };
}

async function transfer(url: string, direction: "upload" | "download", folder: string): Promise<void> {
  const what = direction === "upload" ? ["--upload-file", `${folder}/big`, `${url}/sink`] : [`${url}/big`];
  const report = ["--output", "/dev/null", "--write-out", `%{size_${direction}}`];
  assert.equal(Number(await curl("--max-time", "100", "--fail", "--insecure", ...report, ...what)), GIGABYTE);
}

/** How far the peak of resident memory rises above where it stood. */
async function memoryAdded(contestant: Contestant, work: () => Promise<void>): Promise<number> {
  const pids = await contestant.pids();
  const total = async (field: string): Promise<number> => {
    const lines = await run(["grep", "-h", field, ...pids.map((pid) => `/proc/${pid}/status`)]);
    return lines.match(/\d+/g)!.reduce((sum, kilobytes) => sum + Number(kilobytes) / 1024, 0);
  };
  for (const pid of pids) await Deno.writeTextFile(`/proc/${pid}/clear_refs`, "5");
  const before = await total("VmRSS");
  await work();
  return Math.max(0, await total("VmHWM") - before);
}
