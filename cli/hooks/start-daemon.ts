import { spawn } from "node:child_process";
import { closeSync, mkdirSync, openSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { daemonFile, hooksFolder } from "./address.ts";

/** A start that has taken longer than this has failed. */
const STARTING_MS = 20_000;
const MAX_LOG_BYTES = 1_000_000;

export const daemonLog = (): string => join(hooksFolder(), "daemon.log");

/** Of the hooks that find no daemon, one gets to start it. The daemon removes the mark once it listens. */
function markAsStarting(): boolean {
  const mark = daemonFile("starting");
  const markedAt = statSync(mark, { throwIfNoEntry: false })?.mtimeMs;
  if (markedAt !== undefined && Math.abs(Date.now() - markedAt) > STARTING_MS) rmSync(mark, { force: true });
  try {
    writeFileSync(mark, "", { flag: "wx" });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
    throw error;
  }
}

/** Starts the daemon that is built beside `hookFile`, unless another hook is doing so. */
export function startDaemon(hookFile: string, onFailure: (error: Error) => void): void {
  const folder = hooksFolder();
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (!markAsStarting()) return;
  const isLong = (statSync(daemonLog(), { throwIfNoEntry: false })?.size ?? 0) > MAX_LOG_BYTES;
  const log = openSync(daemonLog(), isLong ? "w" : "a");
  // It runs git in many repositories, so nothing may tie it to this one.
  const inherited = Object.entries(process.env).filter(([name]) => !/^GIT_(?:DIR|WORK_TREE|INDEX_FILE)$/.test(name));
  const env = { ...Object.fromEntries(inherited), SIGNALBOX_DATA: dirname(folder) };
  const options = { cwd: folder, env, detached: true, windowsHide: true };
  const fail = (): void => {
    rmSync(daemonFile("starting"), { force: true });
    onFailure(new Error(`the background process did not start; see ${daemonLog()}`));
  };
  spawn(process.execPath, [join(dirname(hookFile), "daemon.js")], { ...options, stdio: ["ignore", log, log] })
    .on("error", fail)
    .on("exit", (code) => code === 0 || fail())
    .unref();
  closeSync(log);
}
