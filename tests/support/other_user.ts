// Programs that one of the test host's ordinary users leaves running.
import assert from "node:assert/strict";
import { bounded } from "./wait.ts";

/** Runs a Python script as that user, and returns once it has printed something. `await using` ends it. */
export async function keepRunning(user: string, script: string, ...args: string[]) {
  const child = new Deno.Command("setpriv", {
    args: ["--reuid", user, "--regid", user, "--init-groups", "/usr/bin/python3", "-u", "-c", script, ...args],
    cwd: "/",
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const { value } = await bounded(child.stdout.pipeThrough(new TextDecoderStream()).getReader().read(), "its output");
  assert(value, `${user}'s program ended.`);
  return {
    said: value.trim(),
    async [Symbol.asyncDispose]() {
      await child.stdin.close();
      await bounded(child.status, `${user}'s program to end`);
    },
  };
}

const LISTEN = `
import select, socket, sys
user, addresses, ports = sys.argv[1].encode(), sys.argv[2].split(","), map(int, sys.argv[3].split(","))
sockets = []
for where in [(address, port) for port in ports for address in addresses]:
    sockets += [socket.create_server(where), socket.socket(type=socket.SOCK_DGRAM)]
    sockets[-1].bind(where)
print("listening")
while sys.stdin not in (ready := select.select([sys.stdin, *sockets], [], [])[0]):
    for sock in ready:
        if sock.type == socket.SOCK_DGRAM:
            sock.sendto(user, sock.recvfrom(999)[1])
            continue
        with sock.accept()[0] as client:
            client.recv(999)
            client.send(b"HTTP/1.0 200 OK\\r\\n\\r\\n" + user)`;

/** Answers with the user's name on each of these addresses and ports, over HTTP and UDP. */
export function listenAs(user: string, addresses: string[], ports: number[]) {
  return keepRunning(user, LISTEN, user, addresses.join(), ports.join());
}

const LOCK = `
import fcntl, os, sys
held = []
for top in sys.argv[1:]:
    for path in [top, *(f"{at}/{name}" for at, folders, files in os.walk(top) for name in folders + files)]:
        try:
            fcntl.flock(os.open(path, os.O_RDONLY | os.O_NONBLOCK), fcntl.LOCK_EX | fcntl.LOCK_NB)
            held.append(path)
        except OSError:
            pass
print(" ".join(held) or "none")
sys.stdin.read()`;

/** Locks all that the user can open at and below these paths. `said` lists what that is. */
export const lockAs = (user: string, paths: string[]) => keepRunning(user, LOCK, ...paths);
