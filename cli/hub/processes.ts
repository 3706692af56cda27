// What the system knows of a process. Its id alone proves nothing: it may be a zombie's, or have gone to another program.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";

export interface ProcessStatus {
  /** Tells it from any other process that has had its id. Undefined where the system does not say. */
  started: string | undefined;
  isSuspended: boolean;
}

function readProc(pid: number): { state: string; started: string } | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    const boot = readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim();
    return { state: fields[0] ?? "", started: `${boot}/${fields[19]}` };
  } catch {
    return undefined;
  }
}

function askPs(pid: number): { state: string; started: string } | undefined {
  try {
    const options = { encoding: "utf8", env: { LC_ALL: "C", TZ: "UTC" }, stdio: "pipe" } as const;
    const [state = "", ...started] = execFileSync("/bin/ps", ["-o", "stat=,lstart=", "-p", String(pid)], options)
      .trim()
      .split(/\s+/);
    return { state, started: started.join(" ") };
  } catch {
    return undefined;
  }
}

/** Nothing if it has ended, also if its parent has not yet noticed. */
export function statusOf(pid: number): ProcessStatus | undefined {
  try {
    process.kill(pid, 0);
  } catch {
    return undefined;
  }
  const found = process.platform === "linux" ? readProc(pid) : process.platform === "win32" ? undefined : askPs(pid);
  if (/^[ZX]/.test(found?.state ?? "")) return undefined;
  return { started: found?.started, isSuspended: /^T/i.test(found?.state ?? "") };
}

function environmentOf(pid: number): string[] {
  if (process.platform === "linux") return readFileSync(`/proc/${pid}/environ`, "utf8").split("\0");
  const options = { encoding: "utf8", stdio: "pipe" } as const;
  return execFileSync("/bin/ps", ["-wwE", "-o", "command=", "-p", String(pid)], options)
    .trim()
    .split(/ (?=\w+=)/);
}

/** These variables as a process was started with them, the unset ones empty. None where the system does not say. */
export function variablesOf(pid: number, names: readonly string[]): Record<string, string> {
  try {
    const entries = environmentOf(pid);
    const valueFor = (name: string): string =>
      entries.find((entry) => entry.startsWith(`${name}=`))?.slice(name.length + 1) ?? "";
    return Object.fromEntries(names.map((name) => [name, valueFor(name)]));
  } catch {
    return {};
  }
}
