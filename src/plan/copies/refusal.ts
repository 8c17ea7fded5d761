// The words with which the gateway refuses a container, or adds to the engine's own refusal. Compose prints them.
import { shellCommand } from "../../system/shell.ts";
import type { DataMount } from "../containers.ts";
import type { Member } from "../ports/candidates.ts";
import { overlap, parseSubnet, type Subnet } from "./subnets.ts";
import type { Advice } from "../warnings/entry.ts";
import type { Conflict } from "./conflicts.ts";
import { isolateCommand, originOf } from "./isolate_command.ts";
import type { ListedContainer } from "./suspects.ts";

export function describeRefusal(conflict: Conflict): Advice {
  const { project, service, folder } = conflict.container.member;
  const other = conflict.rival.member;
  const cause = conflict.kind === "data"
    ? `${other.project}'s ${other.service} is writing to the same ${conflict.mount.kind}, "${conflict.mount.name}", ` +
      "and a second writer would corrupt it"
    : `${other.project} is on the network "${conflict.network}" too, where "${conflict.name}" could mean either project`;
  // `isolate` gives a folder its own data, which does not help two projects that come from one folder.
  const remedy = folder !== undefined && folder === other.folder
    ? `both come from one folder, so stop the other: ${
      shellCommand(["docker", "compose", "-p", other.project, "stop"])
    }`
    : `give ${project} its own: ${isolateCommand(originOf(conflict.container))}`;
  return {
    message: `Refused ${project}'s ${service}: ${cause}.`,
    fix: `if they are meant to share it, label the service devproxy.overlap=allow. Otherwise ${remedy}`,
  };
}

export function describeSuspectedWriter(
  { member: { project, service } }: Member,
  { rival, mount }: { rival: ListedContainer; mount: DataMount },
): Advice {
  const id = rival.id.slice(0, 12);
  return {
    message: `Refused ${project}'s ${service}: ${rival.member.project}'s container ${id} may be writing to the same ` +
      `${mount.kind}, "${mount.name}", and Docker cannot say whether it is running.`,
    fix: `try again in a moment. If that container is stuck: docker rm --force ${id}`,
  };
}

/** Without `rival`, the engine has not even listed its containers. */
export function describeUnjudged(container: string, cause: string, rival?: ListedContainer): Advice {
  const other = rival ? `${rival.member.project}'s ${rival.member.service}` : "another project";
  return {
    message: `Did not start ${container}: it cannot be told whether it may run beside ${other}. ` +
      `Docker failed to say: ${cause.trim().replace(/\.$/, "")}.`,
    fix: "try again in a moment. If it lasts: sudo devproxy doctor",
  };
}

/** A project's network that the engine would not create, beside the networks that it has. */
export function describeSubnetClash(
  { project, subnets }: { project: string; subnets: string[] },
  networks: { network: string; project?: string; subnets: string[] }[],
): Advice {
  const parse = (texts: string[]): Subnet[] => texts.flatMap((text) => parseSubnet(text) ?? []);
  const holder = networks.find((other) =>
    parse(other.subnets).some((taken) => parse(subnets).some((wanted) => overlap(taken, wanted)))
  );
  const obstacle = holder
    ? `overlaps ${holder.project === undefined ? "the" : `${holder.project}'s`} network "${holder.network}"`
    : "is in use";
  return {
    message: `${project}'s fixed subnet ${subnets.join(" or ")} ${obstacle}.`,
    fix: `give ${project} its own, by running this in its folder: devproxy isolate`,
  };
}
