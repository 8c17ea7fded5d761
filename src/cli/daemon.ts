// `devproxy daemon`: runs the daemon in the foreground.
import type { ConfigFlags } from "../config/load.ts";
import { runDaemon } from "../daemon/daemon.ts";
import { setOpenFileLimit } from "../system/open_files.ts";
import { requireNetworkRights } from "./privilege.ts";

export function daemon(flags: ConfigFlags): Promise<void> {
  requireNetworkRights("daemon", "add addresses, edit /etc/hosts and listen on low ports");
  setOpenFileLimit();
  return runDaemon(flags);
}
