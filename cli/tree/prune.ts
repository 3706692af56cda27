// Holds the journal to its limits of age and size.
import { existsSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { HOUR_MS, MINUTE_MS } from "../../schema/time.ts";
import { JOURNAL_LIMITS, journalFolder, listFolder } from "./files.ts";
import { recordedTrees, treeFolder, type Version, VersionLog } from "./log.ts";
import { removeClosedSessions } from "./sessions.ts";
import { storeFolder } from "./store.ts";

/** A blob is stored before its version is recorded, so a young one that nothing names may yet be. */
const YOUNG_MS = MINUTE_MS;

type Limits = Pick<Record<keyof typeof JOURNAL_LIMITS, number>, "ageMs" | "totalBytes" | "versions">;

const pause = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

async function listBlobs(): Promise<Map<string, { file: string; size: number; isYoung: boolean }>> {
  const blobs = new Map();
  const objects = join(storeFolder(), "objects");
  for (const prefix of listFolder(objects).filter((name) => name.length === 2)) {
    for (const rest of listFolder(join(objects, prefix))) {
      const file = join(objects, prefix, rest);
      const stat = statSync(file, { throwIfNoEntry: false });
      if (stat) blobs.set(prefix + rest, { file, size: stat.size, isYoung: Date.now() - stat.mtimeMs < YOUNG_MS });
    }
    await pause();
  }
  return blobs;
}

/** Removes the oldest versions until the limits hold. What a tree holds uncommitted now stays, whatever its age. */
export async function prune(limits: Limits = JOURNAL_LIMITS): Promise<void> {
  const blobs = await listBlobs();
  const trees = recordedTrees().map(({ id, root }) => ({ id, log: new VersionLog(id), isThere: existsSync(root) }));
  let oldest = Date.now() - limits.ageMs;
  let bytes = 0;
  const counted = new Set<string | null>();
  for (const { at, blob } of trees.flatMap(({ log }) => log.all).sort((a, b) => b.at - a.at)) {
    if (!counted.has(blob)) bytes += blobs.get(blob ?? "")?.size ?? 0;
    counted.add(blob);
    if (bytes > limits.totalBytes) oldest = Math.max(oldest, at);
  }
  const named = new Set<string | null>();
  for (const { id, log, isThere } of trees) {
    const from = Math.max(oldest, log.all.at(-limits.versions - 1)?.at ?? 0);
    const isKept = (version: Version): boolean =>
      version.at > from || (isThere && log.uncommitted.get(version.path) === version);
    log.keepOnly(isKept);
    for (const { blob } of log.all) named.add(blob);
    if (!isThere && log.all.length === 0) rmSync(treeFolder(id), { recursive: true, force: true });
  }
  for (const [blob, { file, isYoung }] of blobs) {
    // Storing a blob again renews its time.
    const isRenewed = (): boolean => Date.now() - (statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0) < YOUNG_MS;
    if (!named.has(blob) && !isYoung && !isRenewed()) rmSync(file, { force: true });
  }
  removeClosedSessions();
}

/** Prunes at most once an hour, among all processes. */
export async function pruneIfDue(): Promise<void> {
  const mark = journalFolder("pruned");
  if (Math.abs(Date.now() - (statSync(mark, { throwIfNoEntry: false })?.mtimeMs ?? 0)) < HOUR_MS) return;
  writeFileSync(mark, "");
  await prune();
}
