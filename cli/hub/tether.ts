// A process that is killed outright cannot end its children, and workerd would keep the port and the data.
import { type ChildProcess, spawn } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import { basename } from "node:path";

/** Ends `child` when this process ends, however it does. Windows sees to that by itself. */
function tether(child: ChildProcess): void {
  if (process.platform === "win32" || child.pid === undefined) return;
  // The pipe closes only when this process is gone.
  const guard = spawn("/bin/sh", ["-c", 'read -r line; kill -KILL "$0"', String(child.pid)], {
    stdio: ["pipe", "ignore", "ignore"],
  });
  guard.on("error", () => {}).unref();
  // Its id may then be given to another program.
  child.once("exit", () => guard.kill());
}

/** Miniflare does not hand out the processes that it starts, but Node announces each. */
export function tetherEachWorkerd(): void {
  subscribe("child_process", (message) => {
    const { process: child } = message as { process: ChildProcess };
    child.once("spawn", () => basename(child.spawnfile).startsWith("workerd") && tether(child));
  });
}
