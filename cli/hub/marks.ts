// A dev container shares a repository's folder with its host, but not the host's loopback, so it cannot tell a hub that
// it does not reach from none. A local hub therefore keeps a mark fresh in the git folder of each repository it serves.
import { rmSync, statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { DAY_MS, MINUTE_MS } from "../../schema/time.ts";
import { dataFolder } from "../environment.ts";
import { listFolder, readJson, readText, replaceFile } from "../tree/files.ts";
import { shortHash } from "../tree/tree.ts";
import { findHolder } from "./lock.ts";

export const REFRESH_MS = MINUTE_MS;
/** A mark that is older than this was left by a process that was killed. */
export const MAX_AGE_MS = 3 * MINUTE_MS;
/** A repository where no session has started for this long is no longer marked. */
const SERVED_FOR_MS = 7 * DAY_MS;
const PREFIX = "signalbox-hub-";

interface Served {
  commonDir: string;
  /** Random, since a container may have the same paths as its host. */
  id: string;
  since: number;
}

const servedFolder = (data: string): string => join(data, "repositories");
const entryOf = (commonDir: string): string => join(servedFolder(dataFolder()), shortHash(commonDir));
const markOf = ({ commonDir, id }: Served): string => join(commonDir, PREFIX + id);
const marksIn = (commonDir: string): string[] =>
  listFolder(commonDir).flatMap((name) => (name.startsWith(PREFIX) ? join(commonDir, name) : []));
const ageOf = (file: string): number => Date.now() - (statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0);

/** The repository may be gone or read-only. */
const writeMark = (served: Served): Promise<void> => writeFile(markOf(served), String(served.since)).catch(() => {});

function removeMark(served: Served): void {
  try {
    rmSync(markOf(served));
  } catch {
    // It was never written.
  }
}

/** Notes that the repository is used with this data folder's hub. False if none runs, as on the host's network. */
export async function markAsServed(commonDir: string): Promise<boolean> {
  if (!(await findHolder(dataFolder()))) return false;
  const served = readJson<Served>(entryOf(commonDir)) ?? { commonDir, id: crypto.randomUUID(), since: Date.now() };
  replaceFile(entryOf(commonDir), JSON.stringify(served));
  await writeMark(served);
  // Each rebuilt container leaves one.
  for (const mark of marksIn(commonDir)) if (ageOf(mark) > SERVED_FOR_MS) rmSync(mark, { force: true });
  return true;
}

export function unmark(commonDir: string): void {
  const served = readJson<Served>(entryOf(commonDir));
  if (!served) return;
  rmSync(entryOf(commonDir), { force: true });
  removeMark(served);
}

/** Keeps the marks of the hub in this process fresh. Gives the function that removes them. */
export function keepMarks(data: string): () => void {
  const all = (): Served[] =>
    listFolder(servedFolder(data))
      .map((name) => join(servedFolder(data), name))
      .flatMap((file) => (ageOf(file) < SERVED_FOR_MS && readJson<Served>(file)) || []);
  const refresh = (): void => all().forEach(writeMark);
  const timer = setInterval(refresh, REFRESH_MS).unref();
  refresh();
  return () => {
    clearInterval(timer);
    all().forEach(removeMark);
  };
}

/** Whether the hub of another data folder runs, and served the repository before this one's. The later should join. */
export function hasEarlierHub(commonDir: string): boolean {
  const own = readJson<Served>(entryOf(commonDir));
  return marksIn(commonDir)
    .filter((mark) => !own || mark !== markOf(own))
    .some((mark) => ageOf(mark) < MAX_AGE_MS && Number(readText(mark)) < (own?.since ?? Date.now()));
}
