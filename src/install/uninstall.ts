// Takes away all that `install` and the daemon put on a machine.
import { dirname } from "node:path";
import { defaultConfig, loadConfig } from "../config/load.ts";
import { cleanHost } from "../daemon/clean.ts";
import { tryLock } from "../daemon/lock.ts";
import { stopDaemon } from "../daemon/stop.ts";
import { describeTraces, type Findings } from "../daemon/traces.ts";
import { removeTrust } from "../certificates/trust/stores.ts";
import { ifMissing, Problem, reason } from "../system/errors.ts";
import { paths } from "../system/paths.ts";
import { shellCommand } from "../system/shell.ts";
import { findAccount, requireAccount } from "../system/account.ts";
import { background } from "./background.ts";
import { removeCaches } from "./caches.ts";
import { dockerFolder, restoreContext } from "./docker_context.ts";
import { remove, removeEmptyFolders, removeFiles } from "./files.ts";
import { refuseNixOs } from "./install.ts";
import { installed } from "./layout.ts";
import { movedPortsAdvice } from "./moved_ports.ts";
import { exists, type InstallRecord, readRecord, type Report } from "../state/install_record.ts";
import { systemd, systemdRuns } from "./systemd.ts";

/** What only `--purge` removes. */
const DATA = [dirname(paths.config), paths.state, installed.unitOverrides, installed.log, `${installed.log}.1`];

/** Undoes `install`, and returns what the user should still know. A run that fails part-way can be repeated. */
export async function uninstall({ purge, report }: { purge: boolean; report: Report }): Promise<string[]> {
  await refuseNixOs();
  // A mistake in the settings must not keep anyone from leaving.
  const config = await loadConfig({}, {}).catch(defaultConfig);
  Deno.env.delete("DOCKER_HOST");
  const record = await readRecord();
  const service = await systemdRuns() ? systemd : background;

  // First, so that docker works at every moment.
  const unrestored = await restoreContexts(record, report);
  const active = await service.isActive();
  if (await exists(installed.unit) || active) await service.stop();
  if (await stopDaemon() || active) report("Stopped the daemon");
  const advice = await movedPortsAdvice(config.docker_host);
  for (const change of await removeTrust()) report(change);

  const lock = await tryLock();
  if (!lock) throw new Problem("Something started the daemon again.", "stop that, then uninstall again.");
  await removeFiles(record, report);
  // Without the record, cleaning takes the link to the engine away too.
  await Deno.remove(paths.installRecord).catch(ifMissing);
  const findings = await cleanHost({ ...config, gateway_fallback: false }).finally(() => lock.release());
  for (const path of purge ? DATA : []) await remove(path, report);
  await removeEmptyFolders([...record.folders, paths.state]);
  await service.reload();
  // Last, because the running program loads its modules from there.
  await removeCaches([await requireAccount()], report);
  return [...unrestored, ...describeLeft(findings), ...advice, ...await describeKept()];
}

/** Returns what could not be done. The invoking user's context is looked at even if the record is lost. */
async function restoreContexts({ contexts }: InstallRecord, report: Report): Promise<string[]> {
  const invoker = await requireAccount();
  const failures = new Set<string>();
  for (const entry of [...contexts, { user: invoker.name, folder: dockerFolder(invoker), madeConfig: false }]) {
    const account = await findAccount(entry.user);
    if (!account) continue;
    await restoreContext(account, entry, report).catch((error) => {
      failures.add(`${reason(error)} Mend it, then run as ${account.name}: docker context rm --force devproxy`);
    });
  }
  return [...failures];
}

/** No devproxy is left to remove a command's cgroup later, and the kernel does not remove an empty one. */
function describeLeft(findings: Findings): string[] {
  const cgroups = findings.commands.map(({ path }) => path);
  const removal = shellCommand(["sudo", "rmdir", ...cgroups]);
  return [
    ...findings.traces.length > 0 ? [describeTraces(findings)] : [],
    ...cgroups.length > 0
      ? [`Commands of devproxy run still have their cgroups. Once they have ended: ${removal}`]
      : [],
  ];
}

async function describeKept(): Promise<string[]> {
  const kept = [];
  for (const path of DATA) if (await exists(path)) kept.push(path);
  return [
    ...kept.length > 0 ? [`Kept for a later install. To remove them too: sudo rm -r ${kept.join(" ")}`] : [],
    ...await exists(installed.executable) ? [`Kept ${installed.executable}: install did not put it there.`] : [],
  ];
}
