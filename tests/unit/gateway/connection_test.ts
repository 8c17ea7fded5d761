import assert from "node:assert/strict";
import fc from "fast-check";
import { editAnswer } from "../../../src/gateway/answer.ts";
import { MAX_EDITED_BODY_BYTES } from "../../../src/gateway/body.ts";
import { MAX_HEAD_BYTES, peekHead } from "../../../src/gateway/head.ts";
import { Peer } from "../../../src/gateway/peer.ts";
import { Refusal } from "../../../src/gateway/refusal.ts";
import { restoreStreams, saveStreams } from "../../../src/gateway/saved_streams.ts";
import { relay } from "../../../src/gateway/stream.ts";
import { libc } from "../../../src/system/libc.ts";
import { connectUnix, credentialsOf } from "../../../src/system/raw_connections.ts";
import { chunks, json, Labels, post, startGateway } from "./rig.ts";

const CREATE = post("/v1.44/containers/create?name=db", JSON.stringify({ Labels }));
const F_DUPFD = 0;
const PING = "GET /_ping HTTP/1.1\r\n\r\n";
const CHUNKED = "Transfer-Encoding: chunked\r\n\r\n";
const LAST_CHUNK = "0\r\nTrailer: 1\r\n\r\n";

async function sendInPieces(end, text, sizes) {
  for (let at = 0, turn = 0; at < text.length; turn++) {
    await end.send(text.slice(at, at += sizes[turn % sizes.length]));
  }
}

Deno.test("requests and answers keep their content however they are cut, and a create after them is seen", async () => {
  await using rig = await startGateway();
  const text = fc.oneof(fc.string({ minLength: 1 }), fc.constant(CREATE));
  const answer = fc.oneof(
    fc.constant("HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n"),
    text.map((body) => json(200, body)),
    fc.array(text).map((parts) =>
      `HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Type: application/json\r\n${CHUNKED}${
        chunks(parts)
      }${LAST_CHUNK}`
    ),
  );
  const sizes = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1 });
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(text, answer), { maxLength: 3 }), sizes, async (exchanges, sizes) => {
      const client = await rig.connect();
      for (const [body, answer] of exchanges) {
        await sendInPieces(client, post("/anything", body, "X-Twice: 1\nx-twice: 2\r\n"), sizes);
        const engine = await rig.accept();
        const request = await engine.message();
        assert.match(request.head, /^POST \/anything HTTP\/1.1\r\nX-Twice: 1\r\nx-twice: 2\r\nConnection: close\r\n/);
        assert.equal(request.body, body);
        await sendInPieces(engine, answer, sizes);
        const expected = answer.replace("Connection: close\r\n", "");
        assert.equal(await client.read(expected), expected);
      }
      await client.send(CREATE);
      assert.match((await (await rig.accept()).message()).head, /^POST \/v1.44\/containers\/create\?name=db-acme /);
    }),
    { seed: 3, numRuns: 60 },
  );
});

for (const tcp of [false, true]) {
  Deno.test(`a connection that the engine takes over passes bytes and half-closes${tcp ? ", by TCP" : ""}`, async () => {
    await using rig = await startGateway({ tcp });
    const openings = [
      [post("/exec/1/start", "{}", "Connection: Upgrade\r\nUpgrade: tcp\r\n"), "HTTP/1.1 101 UPGRADED\r\n\r\n"],
      [post("/containers/1/attach?stdin=1", ""), "HTTP/1.1 200 OK\r\n\r\n"],
      ["PRI * HTTP/2.0\r\n\r\n", "settings"],
    ];
    const input = CREATE.repeat(5_000);
    for (const [opening, answer] of openings) {
      const client = await rig.connect();
      await client.send(opening);
      const engine = await rig.accept();
      await engine.message();
      await engine.send(answer);
      assert.equal(await client.read(answer), answer);
      const [received] = await Promise.all([engine.read(), client.send(input).then(() => client.socket.closeWrite())]);
      assert.ok(received === input);
      await engine.send("done");
      engine.socket.close();
      assert.equal(await client.read(), "done");
    }
  });
}

Deno.test("a create is still seen after an upgrade that the engine refused", async () => {
  await using rig = await startGateway();
  const client = await rig.connect();
  await client.send(post("/exec/1/start", "{}", "Connection: Upgrade\r\nUpgrade: tcp\r\n") + CREATE);
  const engine = await rig.accept();
  assert.match((await engine.message()).head, /Connection: Upgrade\r\n.*Connection: close\r\n/s);
  await engine.send(json(404, "{}"));
  assert.match((await (await rig.accept()).message()).head, /name=db-acme /);
});

Deno.test("an upload and a download pass whole, and end the connection", async () => {
  await using rig = await startGateway();
  const body = chunks(Array.from({ length: 300 }, (_, index) => String(index).repeat(5_000))) + LAST_CHUNK;
  const client = await rig.connect();
  const sent = client.send(`PUT /containers/1/archive HTTP/1.1\r\n${CHUNKED}${body}`);
  const engine = await rig.accept();
  assert.match(await engine.read("\r\n\r\n"), /Connection: close/);
  assert.ok(await engine.read(LAST_CHUNK) === body);
  await sent;
  const answer = `HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Type: application/x-tar\r\n${CHUNKED}${body}`;
  const [received] = await Promise.all([client.read(), engine.send(answer).then(() => engine.socket.close())]);
  assert.ok(received === answer);
});

Deno.test("a long answer arrives whole from an engine that closes with a reset", async () => {
  await using rig = await startGateway();
  for (let round = 0; round < 5; round++) {
    const client = await rig.connect();
    await client.send("GET /images/get HTTP/1.1\r\n\r\n");
    const engine = await rig.accept();
    await engine.socket.read(new Uint8Array(1)); // The rest stays unread, which makes the close a reset.
    const received = client.read();
    await engine.send(`HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n${"x".repeat(6_000_000 + round * 50_000)}`);
    engine.socket.close();
    assert.equal((await received).split("\r\n\r\n")[1].length, 6_000_000 + round * 50_000);
  }
});

Deno.test("the engine learns that a client has left", async () => {
  await using rig = await startGateway();
  const client = await rig.connect();
  await client.send(post("/containers/1/wait", ""));
  const engine = await rig.accept();
  await engine.message();
  client.socket.close();
  assert.equal(await engine.read(), "");
});

Deno.test("a refusal by the policy, or for want of an engine, comes in the engine's form", async () => {
  await using rig = await startGateway({ policy: { admit: () => Promise.reject(new Refusal(409, "nö")) } });
  rig.listener.close();
  for (
    const [request, expected] of [[CREATE, /^HTTP\/1.1 409 .*{"message":"devproxy: nö"}$/s], [
      PING,
      /503.*nothing listens/s,
    ]]
  ) {
    const client = await rig.connect();
    await client.send(request);
    assert.match(await client.read(), expected);
  }
});

Deno.test("a JSON answer can be edited, and a socket tells who is at its other end", async () => {
  await using rig = await startGateway();
  const engine = new Peer(await connectUnix(rig.socketPath));
  assert.deepEqual(credentialsOf(engine.socket), { pid: Deno.pid, uid: Deno.uid() });
  const body = chunks(['{"Warnings":[],', '"Size":9223372036854775807}']) + LAST_CHUNK;
  await (await rig.accept()).send(`HTTP/1.1 201 Created\r\nContent-Type: application/json\r\n${CHUNKED}${body}`);
  await editAnswer({ engine }, await peekHead(engine), ({ status, body }) => body.Warnings.push(status));
  assert.match(
    new TextDecoder().decode(engine.received),
    /json\r\nContent-Length: 45\r\n\r\n{"Warnings":\[201\],"Size":9223372036854775807}$/,
  );
  engine.close();
});

Deno.test("damaged requests end the connection, and never stall", async () => {
  await using rig = await startGateway();
  rig.listener.close();
  const valid = `POST /containers/create HTTP/1.1\r\n${CHUNKED}${chunks(["{", "}"])}${LAST_CHUNK}`;
  const damage = fc.array(fc.tuple(fc.nat(valid.length - 1), fc.nat(255)), { minLength: 1, maxLength: 6 });
  await fc.assert(
    fc.asyncProperty(damage, async (changes) => {
      const bytes = new TextEncoder().encode(valid);
      for (const [at, byte] of changes) bytes[at] = byte;
      const client = await rig.connect();
      await client.send(bytes);
      await client.socket.closeWrite();
      assert.match(await client.read(), /^$|^HTTP\/1.1 (4\d\d|503) /);
    }),
    { seed: 4, numRuns: 200 },
  );
});

Deno.test("past the limits, and in a loop, the refusal is at once", async () => {
  await using rig = await startGateway();
  const requests = [
    [`GET / HTTP/1.1\r\nX: ${"x".repeat(2 * MAX_HEAD_BYTES)}`, 431],
    [`POST /containers/create HTTP/1.1\r\nContent-Length: ${MAX_EDITED_BODY_BYTES + 1}\r\n\r\n`, 413],
    [`POST /containers/create HTTP/1.1\r\n${CHUNKED}${chunks(Array(17).fill("x".repeat(2 ** 20)))}`, 413],
    ["GET /version HTTP/1.1\r\nx-devproxy-client: 1\r\n\r\n", 508],
  ];
  for (const [request, status] of requests) {
    const client = await rig.connect();
    await client.send(request).catch(() => {});
    assert.equal(await client.read(" Refused"), `HTTP/1.1 ${status} Refused`);
  }
});

Deno.test("a client that is still sending when the engine finishes sees an end, not an error", async () => {
  await using rig = await startGateway();
  const client = await rig.connect();
  await client.send(post("/containers/1/attach", ""));
  const engine = await rig.accept();
  await engine.send("HTTP/1.1 200 OK\r\n\r\ndone");
  await client.read("done");
  const refused = assert.rejects(client.send(new Uint8Array(20e6)));
  await engine.socket.closeWrite();
  await refused;
  assert.equal(await client.read(), "");
});

Deno.test("at a stop, a client whose answer is under way gets the rest, and cannot send another request", async () => {
  await using rig = await startGateway();
  const client = await rig.connect();
  await client.send("GET /events HTTP/1.1\r\n\r\n");
  const engine = await rig.accept();
  await engine.message();
  await engine.send(`HTTP/1.1 200 OK\r\nContent-Type: application/json\r\n${CHUNKED}5\r\nab`);
  await client.read("ab");
  const [stream] = await rig.stop();
  await assert.rejects(client.send(CREATE), Deno.errors.BrokenPipe);

  const inherited = JSON.parse(saveStreams([stream]));
  for (const peer of [inherited[0].client, inherited[0].engine]) peer.fd = libc().fcntl(peer.fd, F_DUPFD, 0);
  const [carried] = restoreStreams(JSON.stringify(inherited));
  const relayed = relay(carried);
  await engine.send(`cde\r\n${LAST_CHUNK}`);
  assert.equal(await client.read(LAST_CHUNK), `cde\r\n${LAST_CHUNK}`);
  await engine.socket.closeWrite();
  await relayed;
  for (const peer of [carried.client, carried.engine]) peer.close();
});
