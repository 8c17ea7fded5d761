// Writes and rotates the access log.
import { dirname } from "node:path";
import type { Warning } from "../../plan/model.ts";
import { warning } from "../../plan/warnings/catalogue.ts";
import { isPlanted } from "../../system/access.ts";
import { ifMissing, reason } from "../../system/errors.ts";
import { pin } from "../../system/pinned_file.ts";
import { sleep } from "../../system/time.ts";

const BATCH_MS = 50;
/** Lines beyond this are dropped, so that a stuck disk costs neither requests nor memory. */
const MAX_PENDING_BYTES = 4 << 20;

export interface AccessLogSettings {
  path: string;
  max_size: number;
  keep: number;
}

/** Appends lines in batches, and rotates the file by size: `access.log.1` is the newest of the old ones. */
export class AccessLog {
  warning: Warning | undefined;
  #pending: string[] = [];
  #pendingBytes = 0;
  #writing: Promise<void> | undefined;

  constructor(readonly settings: AccessLogSettings, private readonly warningChanged: () => void) {
    // With no lines yet, this shows at once whether the file can be written.
    this.#writing = this.#drain(0);
  }

  /** `line` is ASCII. */
  add(line: string): void {
    if (this.#pendingBytes > MAX_PENDING_BYTES) return;
    this.#pending.push(line);
    this.#pendingBytes += line.length;
    this.#writing ??= this.#drain(BATCH_MS);
  }

  async flush(): Promise<void> {
    while (this.#writing) await this.#writing;
  }

  async #drain(delayMs: number): Promise<void> {
    await sleep(delayMs);
    const lines = this.#pending;
    [this.#pending, this.#pendingBytes] = [[], 0];
    const before = this.warning?.message;
    this.warning = await this.#append(lines).then(
      () => undefined,
      (error) => warning("access-log", { path: this.settings.path, cause: reason(error) }),
    );
    if (this.warning?.message !== before) this.warningChanged();
    this.#writing = this.#pending.length > 0 ? this.#drain(BATCH_MS) : undefined;
  }

  /** Opens the file for each batch, so it may be moved or deleted at any time. */
  async #append(lines: string[]): Promise<void> {
    const { path, max_size } = this.settings;
    const write = (text: string): Promise<void> => appendTo(path, text);
    const info = await Deno.lstat(path).catch(ifMissing);
    if (!info) await this.#create();
    let size = info?.isFile ? info.size : 0;
    let text = "";
    for (const line of lines) {
      if (size > 0 && size + line.length > max_size) {
        await write(text);
        await this.#rotate();
        [size, text] = [0, ""];
      }
      size += line.length;
      text += line;
    }
    await write(text);
  }

  /** Queries hold tokens, so the file is not for everyone. */
  async #create(): Promise<void> {
    await Deno.mkdir(dirname(this.settings.path), { recursive: true });
    await Deno.writeTextFile(this.settings.path, "", { createNew: true, mode: 0o640 });
  }

  async #rotate(): Promise<void> {
    const { path, keep } = this.settings;
    if (keep === 0) await Deno.remove(path);
    for (let age = keep; age > 0; age--) {
      await Deno.rename(age === 1 ? path : `${path}.${age - 1}`, `${path}.${age}`).catch(ifMissing);
    }
    await this.#create();
  }
}

/** Root must not be led to write through a link, or into a file, that another user put there. */
async function appendTo(path: string, text: string): Promise<void> {
  using log = pin(path, { follow: false });
  const [file, folder] = await Promise.all([Deno.stat(log.path), Deno.stat(dirname(path))]);
  if (!file.isFile) throw new Error("it is not a regular file");
  if (file.uid !== Deno.uid() && isPlanted(file, folder)) throw new Error("another user has put a file there");
  await Deno.writeTextFile(log.path, text, { append: true });
}
