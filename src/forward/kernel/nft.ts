// The nft process that owns the table, and runs the scripts that change it.
import { ifMissing } from "../../system/errors.ts";
import { paths } from "../../system/paths.ts";
import { killChild, spawn } from "../../system/run.ts";
import { TIMED_OUT, within } from "../../system/time.ts";

/** A line of `nft -i` is one transaction, and only an included file can make that many lines long. */
const SCRIPT = `${paths.runtime}/rules.nft`;
const TIMEOUT_MS = 10_000;

/** A long-lived `nft -i`. It exits when the daemon's end of its input closes, however the daemon ends. */
export class Nft {
  alive = true;
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  readonly #errors: ReadableStreamDefaultReader<string>;
  #runs = 0;

  constructor(onExit: () => void) {
    // With a home folder, it would leave a history file there.
    this.#child = spawn("nft", { args: ["-i"], stdin: "piped", stdout: "null", env: { HOME: "/dev/null" } });
    this.#input = this.#child.stdin.getWriter();
    this.#errors = this.#child.stderr.pipeThrough(new TextDecoderStream()).getReader();
    this.#child.status.then(() => {
      this.alive = false;
      onExit();
    });
  }

  /** Runs a script as one transaction, and throws nft's complaint if it fails. */
  async run(script: string): Promise<void> {
    await Deno.writeTextFile(SCRIPT, script, { mode: 0o600 });
    // nft is silent on success. Its complaint about a made-up word shows that it has got that far.
    const marker = `done_${++this.#runs}`;
    await this.#input.write(new TextEncoder().encode(`include "${SCRIPT}"\n${marker}\n`)).catch(() => {});
    const said = await within(TIMEOUT_MS, this.#readUntil(`\n${marker}\n`));
    if (said === TIMED_OUT) {
      await this.close();
      throw new Error(`nft gave no answer within ${TIMEOUT_MS / 1000} s`);
    }
    const complaints = [...said.matchAll(/Error: (.*)/g)].map(([, complaint]) => complaint);
    if (!said.includes(marker)) throw new Error(`nft exited: ${complaints[0] ?? said.trim().split("\n")[0]}`);
    if (complaints.length > 1) throw new Error(`nft says "${complaints[0]}"`);
  }

  /** Returns once the table is gone. */
  async close(): Promise<void> {
    killChild(this.#child);
    await this.#child.status;
    await Promise.allSettled([this.#input.close(), this.#errors.cancel()]);
  }

  static async removeScript(): Promise<void> {
    await Deno.remove(SCRIPT).catch(ifMissing);
  }

  async #readUntil(marker: string): Promise<string> {
    let said = "";
    while (!said.includes(marker)) {
      const { done, value } = await this.#errors.read();
      if (done) break;
      said += value;
    }
    return said;
  }
}
