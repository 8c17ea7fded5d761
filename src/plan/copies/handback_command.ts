// The command that a user pastes to hand one project back to plain Docker.
import { shellCommand } from "../../system/shell.ts";
import type { Container } from "../containers.ts";
import { suffixedName } from "../projects/admission.ts";
import { recreateCommand } from "../projects/recreate.ts";
import { isLive } from "./conflicts.ts";
import { isSameHostPort } from "./copies.ts";
import type { Handback } from "./handback.ts";

/**
 * The command first clears the project's way, since Compose removes the old container before it learns that the new one
 * cannot have its port or name. So each command works by itself. `all` is every container of the engine.
 */
export function handbackCommand(handback: Handback, all: Container[], profiles?: string[]): string | undefined {
  const before = handback.displaces.flatMap((other) => [...stop(other, handback), ...freeNames(other, handback, all)]);
  const recreated = handback.recreated.map((it) => handback.yields ? { ...it, running: false } : it);
  if (recreated.length === 0) return before.map(shellCommand).join(" && ") || undefined;
  return recreateCommand(recreated, { before, profiles, build: recreated.some((it) => sharesBuiltImage(it, all)) });
}

/** The tag holds the code of whichever copy built it last. */
function sharesBuiltImage(own: Container, all: Container[]): boolean {
  const others = all.filter(({ image, member }) =>
    image === own.image && member && member.project !== own.member?.project
  );
  return others.length > 0 && [own, ...others].some(({ builtBy }) => builtBy);
}

function stop({ project, containers, recreated }: Handback, winner: Handback): string[][] {
  const asked = winner.containers.flatMap(({ asked }) => asked);
  const inTheWay = containers.filter(({ bound }) =>
    bound.some((binding) => asked.some((wanted) => isSameHostPort(binding, wanted)))
  );
  // `compose stop` passes over the containers of `compose run`.
  const runs = inTheWay.filter((container) => container.member?.oneOff && isLive(container));
  // `restart: always` would bring a stopped container back with the engine, on the port that it has given up.
  const returning = inTheWay.filter((container) => container.restarts && !recreated.includes(container));
  return [
    ...containers.some(isLive) ? [["docker", "compose", "-p", project, "stop"]] : [],
    ...onEach(["docker", "stop"], runs),
    ...onEach(["docker", "update", "--restart", "unless-stopped"], returning),
  ];
}

/** A container that has a name which the winner asks for gets the name that the gateway would have given it. */
function freeNames({ project, containers }: Handback, winner: Handback, all: Container[]): string[][] {
  const freeName = (name: string): string =>
    all.some((it) => it.name === name) ? freeName(suffixedName(name, project)) : name;
  return containers.filter(({ name }) => winner.recreated.some(({ askedName }) => askedName === name))
    .map(({ name }) => ["docker", "rename", name, freeName(name)]);
}

function onEach(command: string[], containers: Container[]): string[][] {
  return containers.length > 0 ? [[...command, ...containers.map(({ name }) => name)]] : [];
}
