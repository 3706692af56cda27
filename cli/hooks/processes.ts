// Hooks, bridges and git learn that they belong to one agent from the client process that they all descend from.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";

interface Process {
  pid: number;
  parent: number;
  name: string;
}

const MAX_ANCESTORS = 64;
/** Programs through which a client starts a command. */
const GO_BETWEEN = /^-?(?:(?:ba|da|k|z|tc|c|fi|a)?sh|busybox|cmd|pwsh|powershell|env|np[mx](?: .*)?)(?:\.exe)?$/i;

const LIST_ON_WINDOWS = 'Get-CimInstance Win32_Process | % { "$($_.ProcessId) $($_.ParentProcessId) $($_.Name)" }';

function readFromProc(pid: number): Process | undefined {
  const [, name, parent] = /^\d+ \((.*)\) \S (\d+)/s.exec(readFileSync(`/proc/${pid}/stat`, "utf8")) ?? [];
  return name === undefined ? undefined : { pid, parent: Number(parent), name };
}

function listProcesses(): (pid: number) => Process | undefined {
  const [program, ...args] =
    process.platform === "win32"
      ? ["powershell", "-NoProfile", "-Command", LIST_ON_WINDOWS]
      : ["ps", "-A", "-o", "pid=", "-o", "ppid=", "-o", "comm="];
  const listing = execFileSync(program, args, { encoding: "utf8", timeout: 5000, windowsHide: true });
  const all = Array.from(listing.matchAll(/^\s*(\d+)\s+(\d+)\s+(?:.*\/)?(.*)$/gm), ([, pid, parent, name = ""]) => ({
    pid: Number(pid),
    parent: Number(parent),
    name,
  }));
  return (pid) => all.find((each) => each.pid === pid);
}

/** A process and those above it, nearest first, as far as they can be seen. */
export function lineage(pid: number): Process[] {
  const found: Process[] = [];
  try {
    const find = process.platform === "linux" ? readFromProc : listProcesses();
    for (let each = find(pid); each && found.length < MAX_ANCESTORS; each = find(each.parent)) found.push(each);
  } catch {
    // The top is reached, or a sandbox hides the rest.
  }
  return found;
}

/** The client that started a hook or a bridge, given that one's parent. */
export const findClientPid = (parent: number): number | undefined =>
  lineage(parent).find(({ name }) => !GO_BETWEEN.test(name))?.pid;

/** A process's program and arguments. Outside Linux an argument with spaces comes in pieces, and Windows gives none. */
export function commandLineOf(pid: number | undefined): string[] {
  if (pid === undefined || process.platform === "win32") return [];
  try {
    if (process.platform === "linux") return readFileSync(`/proc/${pid}/cmdline`, "utf8").split("\0");
    return execFileSync("ps", ["-ww", "-o", "args=", "-p", String(pid)], { encoding: "utf8", timeout: 5000 })
      .trim()
      .split(" ");
  } catch {
    return [];
  }
}
