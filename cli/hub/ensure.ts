import { spawn } from "node:child_process";
import { closeSync, mkdirSync, openSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { dataFolder, localPort, localUrl } from "../environment.ts";
import { findHolder } from "./lock.ts";
import { probe } from "./probe.ts";
import { describeOlderHub, isOlder, stopOlderHub } from "./upgrade.ts";

const START_WITHIN_MS = 45_000;
const MAX_LOG_BYTES = 5_000_000;

const MAIN = fileURLToPath(new URL("dist/cli/main.js", import.meta.resolve("signalbox/package.json")));

/** Gives a function that tells whether the process has ended. It outlives this one: other agents may be using it. */
function spawnHub(folder: string, log: string, variables: object = {}): () => boolean {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const isLong = (statSync(log, { throwIfNoEntry: false })?.size ?? 0) > MAX_LOG_BYTES;
  const file = openSync(log, isLong ? "w" : "a");
  const options = {
    cwd: folder,
    env: { ...process.env, ...variables, SIGNALBOX_DATA: folder },
    detached: true,
    windowsHide: true,
  };
  const child = spawn(process.execPath, [MAIN, "serve"], { ...options, stdio: ["ignore", file, file] });
  closeSync(file);
  child.on("error", () => {}).unref();
  return () => child.pid === undefined || child.exitCode !== null || child.signalCode !== null;
}

/** Starts this machine's hub, or replaces an older one. Of several that do so together, the lock lets one through. */
export async function ensureLocalHub(): Promise<void> {
  const url = localUrl();
  const finding = await probe(url);
  if (finding.kind === "broken") throw new Error(finding.error);
  const kept = finding.kind === "hub" && isOlder(finding.health.version) ? await stopOlderHub() : undefined;
  if (finding.kind === "hub" && !kept) return;
  const folder = dataFolder();
  const log = join(folder, "hub.log");
  const hasEnded = spawnHub(folder, log, kept);
  for (const giveUpAt = Date.now() + START_WITHIN_MS; Date.now() < giveUpAt; await sleep(100)) {
    if ((await probe(url)).kind === "hub") return;
    if (hasEnded() && (await findHolder(folder))?.port !== localPort()) break;
  }
  const lastLine = readFileSync(log, "utf8")
    .trimEnd()
    .split("\n")
    .at(-1)
    ?.replace(/^signalbox: /, "");
  throw new Error(`The local hub did not start. ${lastLine || `See ${log}.`}`);
}

/** Says so if this machine's hub is of an earlier release, as one is that could not be replaced. */
export async function warnOfOlderHub(): Promise<string | undefined> {
  const finding = await probe(localUrl());
  return finding.kind === "hub" && isOlder(finding.health.version) ? describeOlderHub(finding.health) : undefined;
}
