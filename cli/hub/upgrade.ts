// The local hub runs in the background for weeks, and so outlives an upgrade of the package.
import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "../../lib/client/index.ts";
import { MINUTE_MS } from "../../schema/time.ts";
import { VERSION } from "../../schema/version.ts";
import type { Health } from "../../schema/workspace.ts";
import { dataFolder, localPort, localUrl } from "../environment.ts";
import { readJson, writePrivate } from "../login/store.ts";
import { findHolder, isRunning } from "./lock.ts";
import { probe } from "./probe.ts";
import { variablesOf } from "./processes.ts";

const STOP_WITHIN_MS = 10_000;
/** Settings that no hub has taken by then were left by a replacement that failed. */
const HAND_OVER_WITHIN_MS = 2 * MINUTE_MS;
/** What an open hub can be started with besides its retention, and does not tell. */
const UNTOLD_SETTINGS = ["SIGNALBOX_RATE_LIMIT", "SIGNALBOX_SECRET", "SIGNALBOX_WEBHOOK_HOSTS"];

type Variables = Record<string, string>;

const handOverFile = (folder: string): string => join(folder, "hub.handover");

export const isOlder = (version: string): boolean => version.localeCompare(VERSION, "en", { numeric: true }) < 0;

/** Says what to do about a hub on this machine that is of an earlier release. */
export async function describeOlderHub({ version, open }: Health): Promise<string> {
  const isOurs = (await findHolder(dataFolder()))?.port === localPort();
  const stop = isOurs ? '"signalbox stop"' : '"signalbox stop --data FOLDER", as it serves another data folder';
  const advice =
    open && isOurs ? 'Run "signalbox setup", which replaces it' : `End it with ${stop}, and start it again`;
  return `The hub at ${localUrl()} is release ${version}, and this command is ${VERSION}. ${advice}.`;
}

/**
 * Stops this machine's hub if it is of an earlier release, and gives the variables that its successor must keep.
 * One that needs a login is left alone, since it was started by hand with settings that are not known here.
 */
export async function stopOlderHub(): Promise<Variables | undefined> {
  // Asked first: of several that replace the hub at once, none may take the successor for the old one.
  const holder = await findHolder(dataFolder());
  if (holder?.port !== localPort()) return undefined;
  const finding = await probe(localUrl());
  if (finding.kind !== "hub" || !finding.health.open || !isOlder(finding.health.version)) return undefined;
  // With a shorter retention, the successor would delete what its user meant to keep.
  const stats = await new Client({ url: localUrl(), retryForMs: 0 }).call("workspace.stats").catch(() => undefined);
  const untold = variablesOf(holder.pid, UNTOLD_SETTINGS);
  if (!stats || !isRunning(holder.pid)) return undefined;
  const kept = { ...untold, SIGNALBOX_RETENTION_DAYS: String(stats.retention_days) };
  // Every bridge and daemon that misses the hub starts one, and any of them may be first.
  writePrivate(handOverFile(dataFolder()), JSON.stringify(kept));
  process.kill(holder.pid, "SIGTERM");
  const giveUpAt = Date.now() + STOP_WITHIN_MS;
  while ((await findHolder(dataFolder()))?.pid === holder.pid && Date.now() < giveUpAt) await sleep(50);
  return { ...kept, SIGNALBOX_ADMIN_TOKEN: "" };
}

/** The settings of the hub that has just been stopped to make way, for the one that now holds the folder. */
export function takeHandOver(folder: string): Variables {
  const file = handOverFile(folder);
  const writtenAt = statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const kept = Date.now() - writtenAt < HAND_OVER_WITHIN_MS ? readJson<Variables>(file) : undefined;
  rmSync(file, { force: true });
  return kept ?? {};
}
