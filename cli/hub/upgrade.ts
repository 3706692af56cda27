// The local hub runs in the background for weeks, and so outlives an upgrade of the package.
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "../../lib/client/index.ts";
import { VERSION } from "../../schema/version.ts";
import { dataFolder, localPort, localUrl } from "../environment.ts";
import { findHolder, isRunning } from "./lock.ts";
import { probe } from "./probe.ts";

const STOP_WITHIN_MS = 10_000;

export const isOlder = (version: string): boolean => version.localeCompare(VERSION, "en", { numeric: true }) < 0;

/**
 * Stops this machine's hub if it is of an earlier release, and gives the variables that its successor must keep.
 * One that needs a login is left alone, since it was started by hand with settings that are not known here.
 */
export async function stopOlderHub(): Promise<Record<string, string> | undefined> {
  // Asked first: of several that replace the hub at once, none may take the successor for the old one.
  const holder = await findHolder(dataFolder());
  if (holder?.port !== localPort()) return undefined;
  const finding = await probe(localUrl());
  if (finding.kind !== "hub" || !finding.health.open || !isOlder(finding.health.version)) return undefined;
  // With a shorter retention, the successor would delete what its user meant to keep.
  const stats = await new Client({ url: localUrl(), retryForMs: 0 }).call("workspace.stats").catch(() => undefined);
  if (!stats || !isRunning(holder.pid)) return undefined;
  process.kill(holder.pid, "SIGTERM");
  const giveUpAt = Date.now() + STOP_WITHIN_MS;
  while ((await findHolder(dataFolder()))?.pid === holder.pid && Date.now() < giveUpAt) await sleep(50);
  return { SIGNALBOX_RETENTION_DAYS: String(stats.retention_days) };
}
