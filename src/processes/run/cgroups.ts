// A cgroup for each command. It is made inside the cgroup that the caller is in, so the command stays under its
// session's limits, ends with that session, and outlives the daemon. Its name is all that a later daemon needs.
import { ifMissing, Problem } from "../../system/errors.ts";
import { checked, libc, O_CLOEXEC } from "../../system/libc.ts";

/** The cookie of the daemon's network namespace, the command's pid, and its project. */
const NAME = /^devproxy-run-(\d+)-(\d+)-([\w.-]+)$/;

export interface Cgroup {
  path: string;
  /** What the kernel calls it by when it describes a socket. */
  id: number;
  pid: number;
  project: string;
}

/** The cgroup v2 hierarchy, as one daemon sees it. Others, in other network namespaces, may share it. */
export class Cgroups {
  private constructor(readonly mount: string, readonly network: number) {}

  static async open(network: number): Promise<Cgroups> {
    const mounts = await Deno.readTextFile("/proc/self/mountinfo");
    const mount = /^\S+ \S+ \S+ \/ (\S+) .* - cgroup2 /m.exec(mounts)?.[1];
    if (mount) return new Cgroups(mount, network);
    throw new Problem(
      "cgroup v2 is not mounted.",
      "sudo mkdir -p /sys/fs/cgroup/unified && sudo mount -t cgroup2 cgroup2 /sys/fs/cgroup/unified, " +
        "and then restart the daemon.",
    );
  }

  /** Makes an empty cgroup for a process. For one that is in a command's cgroup already, it is made beside that. */
  async create(pid: number, project: string): Promise<Cgroup> {
    const steps = (await cgroupOf(pid))?.split("/").filter(Boolean);
    if (!steps || steps.includes("..")) {
      throw new Problem("The command is outside the daemon's cgroup namespace.", "run it where the daemon runs.");
    }
    const inner = steps.findIndex((step) => NAME.test(step));
    const parents = inner < 0 ? steps : steps.slice(0, inner);
    const path = [this.mount, ...parents, `devproxy-run-${this.network}-${pid}-${project}`].join("/");
    await Deno.mkdir(path, { mode: 0o755 }).catch((error) => {
      if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
    });
    return { path, id: (await Deno.stat(path)).ino!, pid, project };
  }

  /** Those that an earlier daemon made. Users can make cgroups too, so the owner counts as well as the name. */
  async find(folder: string = this.mount): Promise<Cgroup[]> {
    const found: Cgroup[] = [];
    for (const name of await childrenOf(folder)) {
      const path = `${folder}/${name}`;
      const [, network, pid, project] = NAME.exec(name) ?? [];
      const info = Number(network) === this.network ? await Deno.stat(path).catch(ifMissing) : undefined;
      if (info && [0, Deno.uid()].includes(info.uid)) found.push({ path, id: info.ino!, pid: Number(pid), project });
      else found.push(...await this.find(path));
    }
    return found;
  }
}

/** Moves the command's process in, with all its threads. */
export function enter({ path, pid }: Cgroup): Promise<void> {
  return Deno.writeTextFile(`${path}/cgroup.procs`, String(pid), { create: false });
}

export function withDescriptor({ path }: Cgroup, use: (fd: number) => void): void {
  const fd = checked("open", libc().open(new TextEncoder().encode(`${path}\0`), O_CLOEXEC));
  try {
    use(fd);
  } finally {
    libc().close(fd);
  }
}

export async function hasProcesses({ path }: Cgroup): Promise<boolean> {
  // systemd removes it along with a session that has ended.
  return /^populated 1$/m.test(await Deno.readTextFile(`${path}/cgroup.events`).catch(() => ""));
}

/** The kernel programs go with it. The kernel refuses while it has processes. */
export async function remove({ path }: Pick<Cgroup, "path">): Promise<void> {
  for (const name of await childrenOf(path)) await remove({ path: `${path}/${name}` });
  await Deno.remove(path).catch(ifMissing);
}

/** The ids of the cgroups that a command has made inside its own. */
export function innerIds({ path }: Pick<Cgroup, "path">): number[] {
  try {
    return [...Deno.readDirSync(path)].filter(({ isDirectory }) => isDirectory).map(({ name }) => `${path}/${name}`)
      .flatMap((inner) => [Deno.statSync(inner).ino!, ...innerIds({ path: inner })]);
  } catch {
    return []; // Cgroups come and go while they are read.
  }
}

/** Whether the command's first process is still there. It may have ended, and left its pid to another process. */
export async function hasItsProcess({ path, pid }: Cgroup): Promise<boolean> {
  return (await cgroupOf(pid))?.split("/").at(-1) === path.split("/").at(-1);
}

/** The project of the command that a process belongs to, by the text of its /proc/PID/cgroup. */
export function commandsProject(cgroups: string): string | undefined {
  return cgroups.split(/[/\n]/).map((step) => NAME.exec(step)?.[3]).find(Boolean);
}

/** A process's cgroup, as a path below the mount. */
async function cgroupOf(pid: number): Promise<string | undefined> {
  return /^0::(.*)$/m.exec(await Deno.readTextFile(`/proc/${pid}/cgroup`).catch(() => ""))?.[1];
}

/** Cgroups come and go while they are read. */
async function childrenOf(folder: string): Promise<string[]> {
  const entries = await Array.fromAsync(Deno.readDir(folder)).catch(() => []);
  return entries.filter(({ isDirectory }) => isDirectory).map(({ name }) => name);
}
