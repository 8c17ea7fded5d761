// `devproxy carry-streams`, which only a stopping daemon runs. It sends the streams on standard input.
import { runCarrier } from "../daemon/carrier.ts";
import { setOpenFileLimit } from "../system/open_files.ts";
import { print } from "./output.ts";

export async function carryStreams(): Promise<void> {
  setOpenFileLimit();
  await runCarrier(await new Response(Deno.stdin.readable).text(), () => print("ready"));
}
