// Warnings about the HTTP router and its routes.
import { paths } from "../../system/paths.ts";
import type { Entries } from "./entry.ts";

export const ROUTER = {
  "route-duplicate": {
    means: "one host and path is declared twice, in different ways",
    text: ({ match, containers }: { match: string; containers?: { winner: string; loser: string } }) =>
      containers
        ? {
          message: `${containers.winner} and ${containers.loser} declare ${match} in different ways. ` +
            `It goes to ${containers.winner}.`,
          fix: "give one of them another host or path, or give both the same labels to balance them.",
        }
        : {
          message: `The config has more than one route for ${match}. The first is used.`,
          fix: "remove the others. For failover, list several targets in one route.",
        },
  },
  "route-host-shared": {
    means: "two projects declare one host",
    text: (
      facts: {
        host: string;
        winner: string;
        stopped: boolean;
        loser: string;
        loserIsProject: boolean;
        standsBy: boolean;
      },
    ) => ({
      message: `Both ${facts.winner} and ${facts.loser} declare ${facts.host}. ` +
        `${facts.standsBy ? `Outside ${facts.loser}'s folder, it` : "It"} goes to ${facts.winner}` +
        `${facts.stopped ? ", which is stopped" : ""}.`,
      fix: facts.loserIsProject ? `devproxy use ${facts.loser}` : `give ${facts.loser} another host.`,
    }),
  },
  "route-name-taken": {
    means: "a route asks for another project's name, or the dashboard's",
    text: ({ asker, host, project }: { asker: string; host: string; project?: string }) =>
      project === undefined
        ? { message: `${asker} asks for ${host}, which is the dashboard's name.`, fix: "give it another host." }
        : {
          message: `${asker} declares ${host}, which is a name of project ${project}. The route is left out.`,
          fix: `declare another host, or release the name once that project is gone: devproxy forget ${project}`,
        },
  },
  "route-name-foreign": {
    means: "a label's host lies outside `domains` and `http.extra_hosts`, so it neither resolves nor is trusted",
    text: ({ host, domains }: { host: string; domains: string[] }) => ({
      message: `A label declares ${host}, which is outside ${domains.map((domain) => `.${domain}`).join(" and ")}. ` +
        "It is routed, but devproxy does not make the name resolve, and nothing trusts its HTTPS certificate.",
      fix: `if it should lead to this machine, add ${host.startsWith("*") ? "each name that you use" : host} to ` +
        `http.extra_hosts in ${paths.config}, which mends both. Then renew the local CA: sudo devproxy trust`,
    }),
  },
  "route-not-public": {
    means: "a route is not public, but every listener is",
    text: ({ host }: { host: string }) => ({
      message: `The route for ${host} is not public, and http.listen has only public addresses. It is not served.`,
      fix: 'give the route "public: true", or add a loopback address to http.listen.',
    }),
  },
  "route-unusable": {
    means: "the router could not load a route, and left it out",
    text: ({ host, cause }: { host: string; cause: string }) => ({
      message: `The route for ${host} is left out: ${cause}.`,
      fix: "correct the route's labels or settings.",
    }),
  },
  "route-two-passwords": {
    means: "a label and `http.basic_auth` both ask for a password, so a client must pass both",
    text: ({ declaredBy }: { declaredBy: string }) => ({
      message: `The labels of ${declaredBy} ask for a password, and so does http.basic_auth. ` +
        "Only a name and password that both accept get in.",
      fix: `add the label's accounts to http.basic_auth in ${paths.config}.`,
    }),
  },
  "router-off": {
    means: "there are routes, but `http.enabled` is false",
    text: (_: Record<string, never>) => ({
      message: "There are routes, but http.enabled is false, so none is served.",
      fix: "set http.enabled to true in the config.",
    }),
  },
  "htpasswd-entry": {
    means: "a line has no usable hash, and lets nobody in",
    text: ({ line, origin, fault }: { line: number; origin: string; fault: string }) => ({
      message: `Line ${line} of ${origin} lets nobody in: ${fault}.`,
      fix: "replace it with the output of: htpasswd -nB NAME. In a compose file, write each $ as $$.",
    }),
  },
  "htpasswd-file": {
    means: "a password file is missing, unreadable or empty",
    text: ({ path, cause }: { path: string; cause: string }) => ({
      message: `The password file ${path} lets nobody in: ${cause}.`,
      fix: /^[\w./-]+$/.test(path)
        ? `sudo htpasswd -cB ${path} NAME`
        : "make it anew with: sudo htpasswd -cB FILE NAME",
    }),
  },
  "htpasswd-dir": {
    means: "`http.htpasswd_dir` is not a folder, so the routes that it may guard let nobody in",
    text: ({ folder }: { folder: string }) => ({
      message: `http.htpasswd_dir is ${folder}, which is not a folder. The routes that it may guard let nobody in.`,
      fix: `make that folder, or correct the setting in ${paths.config}.`,
    }),
  },
  "access-log": {
    means: "the access log cannot be written",
    text: ({ path, cause }: { path: string; cause: string }) => ({
      message: `Cannot write the access log ${path}: ${cause}. Requests are still served.`,
      fix: "make room on that disk, or set http.access_log.path to a file that can be written.",
    }),
  },
} satisfies Entries;
