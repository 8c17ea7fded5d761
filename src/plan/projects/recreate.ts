// The Compose command that creates a project's containers anew, which is the only way to change their port bindings.
import { dirname, resolve } from "node:path";
import { shellCommand } from "../../system/shell.ts";
import type { Container } from "../containers.ts";
import { compareText } from "../order.ts";

type Recreated = Pick<Container, "labels" | "running">;

export interface RecreateOptions {
  /** The socket to use in place of the user's usual one. */
  host?: string;
  /** Commands to run first, once it is known that Compose can load the project. */
  before?: string[][];
  profiles?: string[];
  /** Whether to build the images first. */
  build?: boolean;
}

/**
 * Recreates these containers of one project and no others. What is stopped stays stopped, so a migration that has
 * finished does not run again.
 */
export function recreateCommand(
  containers: Recreated[],
  { host, before = [], profiles = [], build = false }: RecreateOptions = {},
): string {
  const piped = containers.some((container) => invocationOf(container).options.includes("-"));
  // Services of one project may have been started with different files.
  const batches = Map.groupBy(containers, (container) => JSON.stringify(invocationOf(container)));
  const commands = [...batches.values()].flatMap((batch, index) => {
    const { folder, options } = invocationOf(batch[0]);
    const compose = [
      "docker",
      ...host ? ["-H", host] : [],
      "compose",
      ...options,
      ...profiles.map((it) => `--profile=${it}`),
    ];
    const services = [...Map.groupBy(batch, (container) => composeLabel(container, "service"))]
      .sort(([a], [b]) => compareText(a, b));
    const up = (mode: string, running: boolean): string[][] => {
      const chosen = services.filter(([, replicas]) => replicas.some((it) => it.running) === running);
      const scales = chosen.flatMap(([name, { length }]) => length > 1 ? ["--scale", `${name}=${length}`] : []);
      const names = chosen.map(([name]) => name);
      const flags = [mode, "--no-deps", "--force-recreate", ...build ? ["--build"] : [], ...scales];
      return names.length > 0 ? [[...compose, "up", ...flags, ...names]] : [];
    };
    // Standard input can be read only once.
    const check = piped ? [] : [[...compose, "config", "--quiet", ...services.map(([name]) => name)]];
    return [
      ...folder ? [["cd", folder]] : [],
      ...index === 0 && before.length > 0 ? [...check, ...before] : [],
      ...up("-d", true),
      ...up("--no-start", false),
    ];
  }).map(shellCommand).join(" && ");
  return piped ? `${commands} # with the compose file on standard input, as before` : commands;
}

/** Where Compose was run and with which options, from the labels that it left. */
function invocationOf(container: Recreated): { folder: string; options: string[] } {
  const folder = composeLabel(container, "project.working_dir");
  const each = (flag: string, files: string[]): string[] =>
    files.flatMap((file) => [flag, folder && file.startsWith(`${folder}/`) ? file.slice(folder.length + 1) : file]);
  const files = listedFiles(container, "config_files");
  // Unless told otherwise, Compose reads relative paths from the folder of the first file.
  const elsewhere = folder && files.length > 0 && dirname(resolve(folder, files[0])) !== folder;
  const options = [
    ...["-p", composeLabel(container, "project")],
    ...elsewhere ? ["--project-directory", "."] : [],
    ...each("-f", files),
    ...each("--env-file", listedFiles(container, "environment_file")),
  ];
  return { folder, options };
}

/** Compose joins the paths with commas. Where they are absolute, a comma in a folder's name can be told from those. */
export function listedFiles(container: Recreated, kind: "config_files" | "environment_file"): string[] {
  const list = composeLabel(container, `project.${kind}`);
  return list.split(list.startsWith("/") ? /,(?=\/|-(?:,|$))/ : ",").filter(Boolean);
}

function composeLabel({ labels }: Recreated, name: string): string {
  return labels[`com.docker.compose.${name}`] ?? "";
}
