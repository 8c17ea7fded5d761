// Compose containers that did not come through the gateway, so that their ports are still where plain Docker puts them.
import { paths } from "../../system/paths.ts";
import type { Container, Port } from "../containers.ts";
import type { Project, Warning } from "../model.ts";
import { byName, compareText, portName } from "../order.ts";
import type { Member } from "../ports/candidates.ts";
import { warning } from "../warnings/catalogue.ts";
import { collide, LOCALHOST, LOCALHOST_V6 } from "./address.ts";
import { recreateCommand } from "./recreate.ts";

/** One warning for each project that has such containers. One whose folder is gone has `folder-gone`, unless it clashes. */
export function bypassWarnings(projects: Project[], members: Member[]): Warning[] {
  const byProject = Map.groupBy(members.filter(({ bypassed }) => bypassed), ({ member }) => member.project);
  return projects.filter(({ name }) => byProject.has(name)).flatMap(({ name: project, folderGone }) => {
    const containers = byProject.get(project)!;
    const facts = {
      project,
      folderGone,
      containers: containers.toSorted(byName).map(({ name }) => name),
      // With the socket named, it works whatever the shell's context and variables are, and under sudo.
      command: recreateCommand(containers, { host: `unix://${paths.gatewaySocket}` }),
    };
    const clashes = containers.flatMap(heldOnLocalhost).flatMap((port) =>
      members.filter((other) => other.member.project !== project && asksFor(other, port))
        .map(({ member }) => ({ port: portName(port), other: member.project }))
    );
    if (clashes.length === 0) return folderGone ? [] : warning("gateway-bypassed", facts);
    return warning("gateway-bypassed-clash", {
      ...facts,
      ports: [...new Set(clashes.map(({ port }) => port))],
      others: [...new Set(clashes.map(({ other }) => other))].sort(compareText),
    });
  });
}

function asksFor({ asked }: Container, { port, protocol }: Port): boolean {
  return asked.some((binding) => binding.hostPort === port && binding.protocol === protocol);
}

function heldOnLocalhost({ running, bound }: Container): Port[] {
  return (running ? bound : []).flatMap(({ hostAddress, hostPort, protocol }) =>
    hostPort !== undefined && [LOCALHOST, LOCALHOST_V6].some((address) => collide(address, hostAddress))
      ? [{ port: hostPort, protocol }]
      : []
  );
}
