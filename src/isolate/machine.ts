// What else is on this machine, as far as it bears on a copy's names. It is asked as the user, through their own docker.
import { fetchStatus } from "../daemon/control_client.ts";
import { attempt } from "../system/run.ts";
import { realPath } from "./data_folders.ts";

const PROJECT = "com.docker.compose.project";

export interface ProjectsInUse {
  /** False if the engine did not answer, so that nothing is known. */
  known: boolean;
  usedHere: string[];
  usedElsewhere: string[];
}

interface Network {
  Labels?: Record<string, string> | null;
  IPAM?: { Config?: { Subnet?: string }[] | null };
}

/** Takes the working directories that are this copy's. */
export async function projectsInUse(ownFolders: string[]): Promise<ProjectsInUse> {
  const format = `[{{json (.Label "${PROJECT}")}}, {{json (.Label "${PROJECT}.working_dir")}}]`;
  const [lines, status] = await Promise.all([
    docker("ps", "--all", "--filter", `label=${PROJECT}.working_dir`, "--format", format),
    fetchStatus().catch(() => undefined),
  ]);
  const containers = (lines ?? []).map((line): [string, string] => JSON.parse(line));
  const { here = [], elsewhere = [] } = Object.groupBy(
    containers,
    ([, folder]) => ownFolders.includes(realPath(folder)) ? "here" : "elsewhere",
  );
  // Once a folder has replaced all of another's containers, only the daemon remembers that other.
  const clashing = status?.warnings.flatMap(({ code, project }) => code === "folder-clash" && project || []) ?? [];
  return {
    known: lines !== undefined,
    usedHere: here.map(([project]) => project),
    usedElsewhere: [...elsewhere.map(([project]) => project), ...clashing],
  };
}

/** Those of the host's routes and of the engine's networks, but for the project's own. */
export async function takenSubnets(project: string): Promise<string[]> {
  const ids = await docker("network", "ls", "--quiet") ?? [];
  const { stdout } = await attempt("docker", ["network", "inspect", "--format", "{{json .}}", ...ids]);
  const networks = linesOf(stdout).map((line): Network => JSON.parse(line));
  const subnetsOf = ({ IPAM }: Network): string[] => (IPAM?.Config ?? []).flatMap(({ Subnet }) => Subnet ?? []);
  const own = networks.filter(({ Labels }) => Labels?.[PROJECT] === project).flatMap(subnetsOf);
  const routes = await Promise.all(
    ["-4", "-6"].map((family) => attempt("ip", [family, "route"]).catch(() => undefined)),
  );
  // A VPN covers everything with two routes of one bit each.
  const routed = routes.flatMap((result) => result?.stdout.match(/^\S+\/(8|9|\d\d+)(?= )/gm) ?? []);
  return [...networks.flatMap(subnetsOf), ...routed].filter((subnet) => !own.includes(subnet));
}

async function docker(...args: string[]): Promise<string[] | undefined> {
  const { ok, stdout } = await attempt("docker", args);
  return ok ? linesOf(stdout) : undefined;
}

function linesOf(text: string): string[] {
  return text.split("\n").filter((line) => line.trim() !== "");
}
