// A tree's record in the journal: one line of JSON for each state that a file was seen in. The daemon and the
// commands all append to it, and each first reads what the others have added.
import { appendFileSync, closeSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import { journalFolder, listFolder, makeFolder, readJson, replaceFile } from "./files.ts";

/** An agent's name, or null for the person. */
export type Author = string | null;

/** A state of a file. One with the content of the state before it only revises what is known of that content. */
export interface Version {
  path: string;
  /** Versions that were seen at once have the same time, and a later one a later time. */
  at: number;
  /** Null if there is no file. */
  blob: string | null;
  mode: number;
  /** Where the content is if not in the journal: in the repository, or nowhere as it was over a limit. */
  kept?: "git" | "nowhere" | undefined;
  /** The file's blob in the tree's commit. */
  head: string | null;
  isClean?: true | undefined;
  /** Who wrote this content. It is also null if that is uncertain. */
  agent: Author;
  /** The agents that may have written it. */
  candidates?: string[] | undefined;
  /** The call that wrote it, if that call turns out to have run. */
  pendingOn?: string | undefined;
  /** Whose uncommitted work the file holds. */
  authors: Author[];
  /** Whose uncommitted work it may hold. */
  suspects?: string[] | undefined;
  /** Whose work this change has overwritten or removed. */
  harmed?: Author[] | undefined;
  /** Whose work a commit has just taken in. */
  committed?: Author[] | undefined;
  /** Earlier content has come back. */
  isReturn?: true | undefined;
}

/** What is kept of a tree, also after its folder has gone. */
export interface TreeRecord {
  id: string;
  root: string;
  commonDir: string;
  repository: string;
}

export const isSameContent = (a: Pick<Version, "blob" | "mode">, b: Pick<Version, "blob" | "mode">): boolean =>
  a.blob === b.blob && a.mode === b.mode;

export const treeFolder = (id: string): string => journalFolder("trees", id);

export const recordedTrees = (): TreeRecord[] =>
  listFolder(journalFolder("trees")).flatMap((id) => readJson<TreeRecord>(join(treeFolder(id), "tree.json")) ?? []);

export function recordTree(record: TreeRecord): void {
  const file = join(treeFolder(record.id), "tree.json");
  if (JSON.stringify(readJson(file)) !== JSON.stringify(record)) replaceFile(file, JSON.stringify(record));
}

export class VersionLog {
  readonly #folder: string;
  readonly #file: string;
  #versions: Version[] = [];
  readonly #byPath = new Map<string, Version[]>();
  /** The last version of each file that is not clean. */
  readonly uncommitted = new Map<string, Version>();
  #read = { inode: 0, bytes: 0 };
  /** A crash or a full disk has left half a line. */
  #isTorn = false;

  constructor(treeId: string) {
    this.#folder = treeFolder(treeId);
    this.#file = join(this.#folder, "versions.jsonl");
    this.catchUp();
  }

  /** Oldest first. */
  get all(): readonly Version[] {
    return this.#versions;
  }

  get lastAt(): number {
    return this.#versions.at(-1)?.at ?? 0;
  }

  of(path: string): readonly Version[] {
    return this.#byPath.get(path) ?? [];
  }

  since(at: number): Version[] {
    return this.#versions.slice(this.#versions.findLastIndex((version) => version.at <= at) + 1);
  }

  catchUp(): void {
    let file: number | undefined;
    try {
      file = openSync(this.#file, "r");
    } catch {
      if (this.#read.inode !== 0) this.#reset(0);
      return;
    }
    try {
      const { ino, size } = fstatSync(file);
      if (ino !== this.#read.inode || size < this.#read.bytes) this.#reset(ino);
      if (size === this.#read.bytes) return;
      const buffer = Buffer.allocUnsafe(size - this.#read.bytes);
      const bytes = buffer.subarray(0, readSync(file, buffer, 0, buffer.length, this.#read.bytes));
      const whole = bytes.lastIndexOf("\n") + 1;
      this.#read.bytes += whole;
      this.#isTorn = whole < bytes.length;
      for (const line of bytes.toString("utf8", 0, whole).split("\n")) this.#take(line);
    } finally {
      closeSync(file);
    }
  }

  /** Appends each group under a time of its own. */
  append(...groups: Omit<Version, "at">[][]): Version[] {
    this.catchUp();
    const first = Math.max(Date.now(), this.lastAt + 1);
    const versions = groups.flatMap((group, index) => group.map((version) => ({ ...version, at: first + index })));
    if (versions.length === 0) return [];
    makeFolder(this.#folder);
    appendFileSync(this.#file, (this.#isTorn ? "\n" : "") + toLines(versions));
    this.catchUp();
    return versions;
  }

  /** Drops the versions that `isKept` does not accept. */
  keepOnly(isKept: (version: Version) => boolean): void {
    this.catchUp();
    const kept = this.#versions.filter(isKept);
    if (kept.length === this.#versions.length) return;
    const text = toLines(kept);
    // What another process has added meanwhile must not be lost, so the next pruning tries again.
    if (statSync(this.#file).size === this.#read.bytes || this.#isTorn) replaceFile(this.#file, text);
    this.catchUp();
  }

  #reset(inode: number): void {
    this.#read = { inode, bytes: 0 };
    this.#versions = [];
    this.#byPath.clear();
    this.uncommitted.clear();
  }

  #take(line: string): void {
    if (!line.endsWith("}")) return;
    let version: Version;
    try {
      version = JSON.parse(line);
    } catch {
      return;
    }
    this.#versions.push(version);
    const ofPath = this.#byPath.get(version.path);
    if (ofPath) ofPath.push(version);
    else this.#byPath.set(version.path, [version]);
    if (version.isClean) this.uncommitted.delete(version.path);
    else this.uncommitted.set(version.path, version);
  }
}

const toLines = (versions: readonly Version[]): string =>
  versions.map((version) => `${JSON.stringify(version)}\n`).join("");
