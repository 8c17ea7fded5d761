// The benchmark's sections, by the names that its command line takes.
import { callers } from "./callers.ts";
import { connections } from "./connections.ts";
import { dns } from "./dns.ts";
import { gateway } from "./gateway.ts";
import { http } from "./http.ts";
import { paths, userland } from "./paths.ts";
import { run } from "./run.ts";
import { scale } from "./scale.ts";
import type { Section } from "./section.ts";

export const SECTIONS: Record<string, Section> = {
  paths,
  userland,
  callers,
  run,
  dns,
  gateway,
  http,
  scale,
  connections,
};
