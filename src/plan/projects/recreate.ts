// The Compose command that creates a project's containers anew, which is the only way to change their port bindings.
import { dirname, resolve } from "node:path";
import { shellCommand } from "../../system/shell.ts";
import type { Container } from "../containers.ts";
import { compareText } from "../order.ts";

type Recreated = Pick<Container, "labels" | "running">;

export interface RecreateOptions {
  /** The socket to use in place of the user's usual one. */
  host?: string;
  /** Commands to run first, once the project's folder has been entered. */
  before?: string[][];
}

/**
 * Recreates these containers of one project and no others. What is stopped stays stopped, so a migration that has
 * finished does not run again.
 */
export function recreateCommand(containers: Recreated[], { host, before = [] }: RecreateOptions = {}): string {
  // Services of one project may have been started with different files.
  const batches = Map.groupBy(containers, (container) => JSON.stringify(invocationOf(container)));
  const commands = [...batches.values()].flatMap((batch, index) => {
    const { folder, options } = invocationOf(batch[0]);
    const compose = ["docker", ...host ? ["-H", host] : [], "compose", ...options];
    const services = [...Map.groupBy(batch, (container) => composeLabel(container, "service"))]
      .sort(([a], [b]) => compareText(a, b));
    const up = (mode: string, running: boolean): string[][] => {
      const chosen = services.filter(([, replicas]) => replicas.some((it) => it.running) === running);
      const scales = chosen.flatMap(([name, { length }]) => length > 1 ? ["--scale", `${name}=${length}`] : []);
      const names = chosen.map(([name]) => name);
      return names.length > 0 ? [[...compose, "up", mode, "--no-deps", "--force-recreate", ...scales, ...names]] : [];
    };
    return [
      ...folder ? [["cd", folder]] : [],
      ...index === 0 ? before : [],
      ...up("-d", true),
      ...up("--no-start", false),
    ];
  }).map(shellCommand).join(" && ");
  const piped = containers.some((container) => invocationOf(container).options.includes("-"));
  return piped ? `${commands} # with the compose file on standard input, as before` : commands;
}

/** Where Compose was run and with which options, from the labels that it left. */
function invocationOf(container: Recreated): { folder: string; options: string[] } {
  const folder = composeLabel(container, "project.working_dir");
  const listed = (name: string): string[] => composeLabel(container, name).split(",").filter(Boolean);
  const each = (flag: string, files: string[]): string[] =>
    files.flatMap((file) => [flag, folder && file.startsWith(`${folder}/`) ? file.slice(folder.length + 1) : file]);
  const files = listed("project.config_files");
  // Unless told otherwise, Compose reads relative paths from the folder of the first file.
  const elsewhere = folder && files.length > 0 && dirname(resolve(folder, files[0])) !== folder;
  const options = [
    ...["-p", composeLabel(container, "project")],
    ...elsewhere ? ["--project-directory", "."] : [],
    ...each("-f", files),
    ...each("--env-file", listed("project.environment_file")),
  ];
  return { folder, options };
}

function composeLabel({ labels }: Recreated, name: string): string {
  return labels[`com.docker.compose.${name}`] ?? "";
}
