// `devproxy down`: stops the daemon, checks the host, and says which containers localhost no longer reaches.
import { defaultConfig, loadConfig } from "../config/load.ts";
import { hostWithoutDaemon } from "../daemon/clean.ts";
import { fetchStatus } from "../daemon/control_client.ts";
import { stopDaemon } from "../daemon/stop.ts";
import { type Findings, isClean, lookForTraces, refuseTraces, reservations } from "../daemon/traces.ts";
import { movedPortsAdvice } from "../install/moved_ports.ts";
import { serviceCommands } from "../install/service_commands.ts";
import { systemd, systemdRuns } from "../install/systemd.ts";
import { cleanUnderLock } from "./cleanup.ts";
import { note, styled } from "./output.ts";

export async function down(): Promise<void> {
  const engine = (await fetchStatus().catch(() => undefined))?.docker;
  const stopped = await stopDaemon();
  // A daemon's word is not enough: it may be of an older version, which left lines in the hosts file.
  const found = await lookAtHost(engine?.host);
  const cleans = Deno.uid() === 0 && (!stopped || found.traces.length > 0);
  // The service runs its own `cleanup` now. That of 0.2.0 fails on a lock that is taken, and systemd would then restart it.
  if (cleans && stopped && await systemdRuns() && await systemd.isActive()) await systemd.stop();
  const findings = cleans ? await cleanUnderLock() : found;
  const daemon = stopped ? "The daemon has stopped" : "The daemon is not running";
  note(isClean(findings) ? `${daemon}, and the host is clean.` : `${daemon}.`);
  reservations(refuseTraces(findings)).forEach(note);

  // Asking an engine that is stopped would have systemd start it.
  if (!engine?.connected) return;
  const advice = await movedPortsAdvice(engine.host);
  if (advice.length === 0) return;
  const lines = ["", ...advice, `Or have devproxy serve them again: ${(await serviceCommands()).start}`];
  note(lines.map((line) => styled(line)).join("\n"));
}

/** `dockerHost` is the engine that the daemon had, which its flags may have named. */
async function lookAtHost(dockerHost?: string): Promise<Findings> {
  const config = await loadConfig().catch(defaultConfig);
  const { host, engine } = hostWithoutDaemon({ ...config, docker_host: dockerHost ?? config.docker_host });
  return await lookForTraces(host, engine);
}
