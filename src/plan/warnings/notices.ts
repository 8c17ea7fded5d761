// What the gateway puts into the output of `docker compose up`: one line each, the message and then the fix.
import { shellCommand } from "../../system/shell.ts";
import type { Entries } from "./entry.ts";

export const NOTICES = {
  "project-taken-over": {
    means: "another folder has the same project name, so this one takes over its containers",
    text: (facts: { project: string; former: string; folder?: string; isolate: string }) => ({
      message:
        `${facts.former} is the project "${facts.project}" too, so ${facts.folder} takes over its containers and volumes.`,
      fix: `To run both: ${facts.isolate}`,
    }),
  },
  "image-shared": {
    means: "a project runs an image that a copy built, or has rebuilt one that a copy runs",
    text: (facts: { image: string; builder: string; user: string; rebuilt: boolean; isolate: string }) => ({
      message: `${facts.builder} built the image "${facts.image}", so ${facts.user} ` +
        (facts.rebuilt ? "will run this code next time too." : "runs that copy's code."),
      fix: `To build one each: ${facts.isolate}`,
    }),
  },
  "localhost-is-another": {
    means: "outside this project's folder, a port of localhost means another project",
    text: (facts: { project: string; port: string; owner: string | null; at: string }) => ({
      message: `outside ${facts.project}'s folder, localhost:${facts.port} means ${facts.owner}. ` +
        `${facts.project} is always at ${facts.at}.`,
      fix: `To switch: ${shellCommand(["devproxy", "use", facts.project])}`,
    }),
  },
  "host-is-another": {
    means: "outside this project's folder, a host that its labels declare means another project",
    text: ({ host, project, owner }: { host: string; project: string; owner: string }) => ({
      message: `${owner} declares ${host} too, so outside ${project}'s folder that host means ${owner}.`,
      fix: `To switch: ${shellCommand(["devproxy", "use", project])}`,
    }),
  },
  "localhost-is-held": {
    means: "something else listens on a port that this project publishes, so localhost means that even in its folder",
    text: ({ project, port, at }: { project: string; port: string; at: string }) => ({
      message: `something else listens on localhost:${port}, so that, and not ${project}, answers there, in this ` +
        `folder too. ${project} is at ${at}.`,
      fix: "To see what holds it: sudo devproxy doctor",
    }),
  },
  "port-picked": {
    means: "another project runs from this folder on the same port, so this one has another number",
    text: (facts: { project: string; service: string; keeper: string; asked: number; picked: number }) => ({
      message: `${facts.keeper} runs from this folder too, and keeps localhost:${facts.asked} here. ` +
        `${facts.project}'s ${facts.service} has localhost:${facts.picked}.`,
      fix: "Its other ports: devproxy status",
    }),
  },
} satisfies Entries;
