// The entry of every command: loads the one that is asked for, and turns its outcome into an exit code.
import { UsageProblem } from "../system/errors.ts";
import { printError } from "./output.ts";

/** Runs one command and exits with `Deno.exitCode`, 1 for a failure, or 2 for wrong usage. */
export async function main(args: string[]): Promise<never> {
  try {
    if (args[0] === "daemon") (await import("../system/priority.ts")).raisePriority();
    // Loading the argument parser takes 40 ms, so the usual forms of the commands that are waited for do without.
    const plainRun = parsePlainRun(args);
    if (args[0] === "status" && args.slice(1).every((flag) => flag === "--json")) {
      await (await import("./status.ts")).status({ json: args.length > 1 });
    } else if (plainRun) await (await import("./run.ts")).run(plainRun.command, plainRun);
    else if (args.join(" ") === "daemon") await (await import("./daemon.ts")).daemon({});
    else if (args.join(" ") === "cleanup") await (await import("./cleanup.ts")).cleanup();
    else if (args.join(" ") === "self-test") await (await import("./self_test.ts")).selfTest();
    else if (args.join(" ") === "carry-streams") await (await import("./carry_streams.ts")).carryStreams();
    else await (await import("./program.ts")).runProgram(args);
  } catch (error) {
    printError(error);
    Deno.exit(error instanceof UsageProblem ? 2 : 1);
  }
  Deno.exit();
}

/** `run [--project NAME] -- COMMAND`, written just so. */
function parsePlainRun([name, ...rest]: string[]): { command: string[]; project?: string } | undefined {
  const project = rest[0] === "--project" ? rest[1] : undefined;
  const [dashes, ...command] = rest.slice(project === undefined ? 0 : 2);
  return name === "run" && dashes === "--" && command.length > 0 ? { command, project } : undefined;
}
