// `devproxy cleanup`: undoes what a daemon that crashed left behind.
import { defaultConfig, loadConfig } from "../config/load.ts";
import { cleanHost } from "../daemon/clean.ts";
import { awaitLock } from "../daemon/lock.ts";
import { type Findings, isClean, refuseTraces, reservations } from "../daemon/traces.ts";
import { Problem } from "../system/errors.ts";
import { note } from "./output.ts";
import { requireNetworkRights } from "./privilege.ts";

export async function cleanup(): Promise<void> {
  requireNetworkRights("cleanup", "remove addresses and edit /etc/hosts");
  const findings = refuseTraces(await cleanUnderLock());
  if (isClean(findings)) note("The host is clean.");
  reservations(findings).forEach(note);
}

export async function cleanUnderLock(): Promise<Findings> {
  const lock = await awaitLock(() => new Problem("Cannot clean up while the daemon is running.", "sudo devproxy down"));
  // Even with a mistake in the settings.
  const config = await loadConfig().catch(defaultConfig);
  return await cleanHost(config).finally(() => lock.release());
}
