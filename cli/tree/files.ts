// The journal's folder, and the small JSON files in it.
import { mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { DAY_MS } from "../../schema/time.ts";
import { dataFolder } from "../environment.ts";

export const JOURNAL_LIMITS = {
  /** A larger file is listed as changed, and its content is not saved. */
  fileBytes: 20 * 1024 * 1024,
  /** What one look at a tree saves, smallest files first. */
  bytesAtOnce: 64 * 1024 * 1024,
  /** Files that one command may newly change. */
  filesAtOnce: 2000,
  /** Uncommitted files in one tree. A file that an edit names is saved beyond this. */
  files: 5000,
  /** On disk, for all repositories. The oldest versions go first. */
  totalBytes: 2 * 1024 * 1024 * 1024,
  /** Versions in one tree. */
  versions: 50_000,
  ageMs: 30 * DAY_MS,
} as const;

/** It lies outside every repository, so that no git command and no removed worktree can take it along. */
export const journalFolder = (...inner: string[]): string => join(dataFolder(), "journal", ...inner);

export const makeFolder = (folder: string): unknown => mkdirSync(folder, { recursive: true, mode: 0o700 });

export function readText(file: string): string | undefined {
  try {
    return readFileSync(file, "utf8");
  } catch {
    return undefined;
  }
}

export function readJson<Value>(file: string): Value | undefined {
  try {
    return JSON.parse(readFileSync(file, "utf8"));
  } catch {
    return undefined;
  }
}

/** Other processes read without a lock, so the file is replaced in one step. */
export function replaceFile(file: string, text: string | Buffer): void {
  const draft = `${file}.${process.pid}.tmp`;
  makeFolder(dirname(file));
  writeFileSync(draft, text);
  renameSync(draft, file);
}

export function listFolder(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** Changes whenever one of the files does. */
export const stampOf = (files: readonly string[]): string =>
  files
    .map((file) => {
      try {
        const stat = statSync(file, { bigint: true, throwIfNoEntry: false });
        return stat && `${stat.ino}:${stat.size}:${stat.mtimeNs}`;
      } catch {
        return "";
      }
    })
    .join();
