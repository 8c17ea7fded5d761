// `devproxy use`: chooses the project that localhost means outside the projects' own folders.
import { askDaemon, fetchStatus } from "../daemon/control_client.ts";
import type { Status } from "../plan/status.ts";
import { UsageProblem } from "../system/errors.ts";
import { note, print, styled } from "./output.ts";
import { localhostTable } from "./status_tables.ts";
import { currentDirectory } from "./which.ts";

export async function use(project: string | undefined, { clear }: { clear?: boolean }): Promise<void> {
  if (project && clear) throw new UsageProblem("Cannot both choose a project and --clear.", "devproxy use --clear");
  const status = project || clear
    ? await askDaemon<Status>("POST", "/use", { project: project ?? null, directory: currentDirectory() })
    : await fetchStatus();
  print(styled(describeChoice(status)));
  if (status.localhost.length > 0) print("\n" + localhostTable(status));
  const hasHosts = status.routes.some(({ project, source }) =>
    project === status.use && !["auto", "own"].includes(source)
  );
  if (status.use !== null && !hasHosts && !status.localhost.some(({ owner }) => owner === status.use)) {
    note(styled(`${status.use} has none of these ports, so the choice changes nothing for now.`));
  }
}

function describeChoice({ use, useFolder, projects }: Status): string {
  if (use === null) {
    return "No project is chosen: outside the projects' folders, each localhost port reaches its owner.";
  }
  const chosen = projects.find(({ name }) => name === use);
  const also = useFolder === undefined || useFolder === chosen?.folder ? "" : `, and in ${useFolder}`;
  const stopped = chosen?.running ? "" : " It is stopped, so they refuse. To undo: devproxy use --clear";
  return `localhost means ${use} on its ports, outside other projects' folders${also}.${stopped}`;
}
