// A gateway on a real socket, in front of a stand-in engine that the test drives by hand.
import { Gateway } from "../../../src/gateway/gateway.ts";
import { closeQuietly, writeAll } from "../../../src/system/pipe.ts";

export const Labels = { "com.docker.compose.project": "acme", "com.docker.compose.service": "db" };

export const POLICY = {
  refusals: { findToStart: () => Promise.resolve(undefined), admitStart: () => Promise.resolve(() => {}) },
  notices: { expectCreate: () => () => Promise.resolve([]) },
  admit: ({ bindings }) =>
    Promise.resolve({
      stamp: { address: "127.87.188.1", label: "acme" },
      picked: bindings.filter(({ hostPort }) => hostPort === 81).map((asked) => ({ asked })),
    }),
  find: () => Promise.resolve(undefined),
  reserveName: (name) => ({ name: `${name}-acme`, release: () => Promise.resolve() }),
  nameInFolder: (name) => name,
  meantName: (name) => `${name}-acme`,
};

export const post = (path, body, headers = "") =>
  `POST ${path} HTTP/1.1\r\n${headers}Content-Length: ${body.length}\r\n\r\n${body}`;

export const chunks = (parts) => parts.map((part) => `${part.length.toString(16)};x=y\r\n${part}\r\n`).join("");

export const json = (status, body) =>
  `HTTP/1.1 ${status} X\r\nContent-Type: application/json\r\nConnection: close\r\n` +
  `Content-Length: ${body.length}\r\n\r\n${body}`;

/** One end of a connection, in text. */
export class End {
  #text = "";

  constructor(readonly socket: Deno.Conn) {}

  send(content: string | Uint8Array) {
    return writeAll(this.socket, typeof content === "string" ? new TextEncoder().encode(content) : content);
  }

  /** Reads up to and including `mark`, or to the end of the stream. */
  async read(mark?: string) {
    const buffer = new Uint8Array(65_536);
    while (mark === undefined || !this.#text.includes(mark)) {
      const count = await this.socket.read(buffer);
      if (count === null) break;
      this.#text += new TextDecoder().decode(buffer.subarray(0, count));
    }
    const end = mark !== undefined && this.#text.includes(mark) ? this.#text.indexOf(mark) + mark.length : Infinity;
    const text = this.#text.slice(0, end);
    this.#text = this.#text.slice(text.length);
    return text;
  }

  /** Reads one message with a Content-Length, or with no body. */
  async message() {
    const head = await this.read("\r\n\r\n");
    const length = Number(/content-length: (\d+)/i.exec(head)?.[1] ?? 0);
    let body = "";
    while (body.length < length) body += await this.#some(length - body.length);
    return { head, body };
  }

  async #some(most) {
    if (!this.#text) {
      const buffer = new Uint8Array(65_536);
      this.#text = new TextDecoder().decode(buffer.subarray(0, await this.socket.read(buffer) ?? -Infinity));
      if (!this.#text) throw new Error("The message was cut short.");
    }
    const text = this.#text.slice(0, most);
    this.#text = this.#text.slice(most);
    return text;
  }
}

export async function startGateway({ policy = {}, tcp = false } = {}) {
  const folder = await Deno.makeTempDir();
  const [path, socketPath] = [`${folder}/gateway`, `${folder}/engine`];
  const listener = tcp
    ? Deno.listen({ hostname: "127.0.0.1", port: 0 })
    : Deno.listen({ transport: "unix", path: socketPath });
  const engine = tcp ? { url: "test", hostname: "localhost", port: listener.addr.port } : { url: "test", socketPath };
  const gateway = new Gateway(path, { engine: () => engine, policy: { ...POLICY, ...policy } });
  const sockets = [];
  const end = (socket) => (sockets.push(socket), new End(socket));
  let stopped;
  return {
    listener,
    socketPath,
    path,
    connect: async () => end(await Deno.connect({ transport: "unix", path })),
    accept: async () => end(await listener.accept()),
    stop: () => stopped = gateway.stop(),
    async [Symbol.asyncDispose]() {
      [listener, ...sockets].forEach(closeQuietly);
      for (const { client, engine } of await (stopped ?? gateway.stop())) [client, engine].forEach(closeQuietly);
      await Deno.remove(folder, { recursive: true });
    },
  };
}
