// A `docker compose up` that is talking to the gateway, and where it was run.
import { basename, dirname, join, resolve } from "node:path";
import { DEFAULT_FILES } from "../plan/copies/compose_files.ts";
import type { Origin } from "../plan/copies/isolate_command.ts";
import { upwards } from "../system/upwards.ts";
import { readText, workingDirectoryOf } from "./callers/proc.ts";

/** Compose's options before the subcommand that take no value. */
const SWITCHES = ["compose", "--all-resources", "--compatibility", "--verbose"];

/** Gives `undefined` for any other process, and where the folder is not certain. */
export async function originOfUp(pid: number): Promise<Origin | undefined> {
  const options = parseUp(readText(`/proc/${pid}/cmdline`)?.split("\0") ?? []);
  const cwd = options && workingDirectoryOf(pid);
  if (!options || !cwd) return undefined;
  const files = options.files.map((file) => resolve(cwd, file));
  if (files.length > 0) return { folder: dirname(files[0]), files };

  if (readText(`/proc/${pid}/environ`)?.includes("COMPOSE_FILE=")) return undefined;
  for (const folder of upwards(cwd)) {
    const found = await Promise.allSettled(DEFAULT_FILES.map((name) => Deno.stat(join(folder, name))));
    if (found.some(({ status }) => status === "fulfilled")) return { folder, files };
  }
}

/** The files named on a command line that is a Compose `up`, in which the first file decides the project's folder. */
export function parseUp([program = "", ...args]: string[]): { files: string[] } | undefined {
  if (basename(program) !== "docker-compose") return undefined;
  const files: string[] = [];
  for (let word; (word = args.shift()) !== undefined;) {
    if (word === "up") return { files };
    if (SWITCHES.includes(word)) continue;
    const [, option, attached] = /^(--[^=]+|-\w)=?(.*)$/s.exec(word) ?? [];
    if (!option || ["--dry-run", "--env-file", "--project-directory"].includes(option)) return undefined;
    const value = attached || args.shift();
    if (value === undefined || value === "-") return undefined;
    if (option === "-f" || option === "--file") files.push(value);
  }
}
