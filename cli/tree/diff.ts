// Compares and merges contents with git, through scratch files.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Lines } from "./access.ts";
import { journalFolder, makeFolder } from "./files.ts";
import { type GitOptions, runGit } from "./git.ts";

/** The same verdict on every machine, whatever its user has configured. */
const PLAIN: GitOptions = {
  env: { GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1", GIT_DIR: "/dev/null", GIT_EXTERNAL_DIFF: undefined },
};
const DIFF = ["diff", "--no-index", "--no-color", "--no-ext-diff", "--no-textconv"];

export interface Hunk {
  /** How many lines of the old content come before it. */
  start: number;
  removed: string[];
  added: string[];
  /** How many lines of the new content come before it. */
  newStart: number;
}

/** As git tells it: by a zero byte near the start. */
export const isBinary = (bytes: Buffer): boolean => bytes.subarray(0, 8000).includes(0);

async function withFiles<Result>(files: [string, Buffer][], use: (folder: string) => Promise<Result>): Promise<Result> {
  makeFolder(journalFolder("scratch"));
  const folder = mkdtempSync(journalFolder("scratch", "diff-"));
  try {
    for (const side of ["old", "new"]) makeFolder(join(folder, side));
    for (const [name, bytes] of files) writeFileSync(join(folder, name), bytes);
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The changed lines of each pair of contents, as `git diff -U0` gives them. Their text is Latin-1, byte for byte. */
export async function diffAll(pairs: readonly (readonly [Buffer, Buffer])[]): Promise<Hunk[][]> {
  const results = pairs.map((): Hunk[] => []);
  if (pairs.length === 0) return results;
  const files = pairs.flatMap(([before, after], index): [string, Buffer][] => [
    [`old/${index}`, before],
    [`new/${index}`, after],
  ]);
  // A merge does not use the indent heuristic, and so may place an insertion elsewhere than a diff would.
  const args = [...DIFF, "-U0", "--no-renames", "--no-indent-heuristic", "--text", "old", "new"];
  const { output } = await withFiles(files, (folder) => runGit(folder, args, { ...PLAIN, maxCode: 1 }));
  let hunks: Hunk[] = [];
  let hunk: Hunk | undefined;
  for (const line of output.toString("latin1").split("\n")) {
    const [, index] = /^diff --git \S*old\/(\d+) /.exec(line) ?? [];
    const [, from, fromCount, to, toCount] = /^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/.exec(line) ?? [];
    if (index !== undefined) [hunks, hunk] = [results[Number(index)] ?? [], undefined];
    else if (from !== undefined) {
      // An empty range is named by the line before it.
      const before = (first = "", count?: string): number => Number(first) - (count === "0" ? 0 : 1);
      hunk = { start: before(from, fromCount), removed: [], added: [], newStart: before(to, toCount) };
      hunks.push(hunk);
    } else if (line.startsWith("-")) hunk?.removed.push(line.slice(1));
    else if (line.startsWith("+")) hunk?.added.push(line.slice(1));
  }
  return results;
}

function merge(base: Buffer, ours: Buffer, theirs: Buffer): Promise<{ output: Buffer; code: number }> {
  const args = ["merge-file", "--stdout", "--quiet", "ours", "base", "theirs"];
  return withFiles(Object.entries({ base, ours, theirs }), (folder) =>
    runGit(folder, args, { ...PLAIN, maxCode: 127 }),
  );
}

/** Whether `target` already holds the change from `base` to `changed`, so that a merge would leave it as it is. */
export const holdsChange = async (base: Buffer, changed: Buffer, target: Buffer): Promise<boolean> =>
  ![base, changed, target].some(isBinary) && (await merge(base, target, changed)).output.equals(target);

/** The lines of `ours`, and of `theirs`, on which a merge would conflict. Nothing if it is clean. */
export async function mergeConflicts(
  base: Buffer,
  ours: Buffer,
  theirs: Buffer,
): Promise<{ ours: Lines[]; theirs: Lines[] } | undefined> {
  if (ours.equals(theirs) || ours.equals(base) || theirs.equals(base)) return undefined;
  if ([base, ours, theirs].some(isBinary)) return { ours: [], theirs: [] };
  if ((await merge(base, ours, theirs)).code === 0) return undefined;
  const [ourHunks = [], theirHunks = []] = await diffAll([
    [base, ours],
    [base, theirs],
  ]);
  return { ours: meeting(ourHunks, theirHunks), theirs: meeting(theirHunks, ourHunks) };
}

/** The lines that those of `hunks` have now which overlap or touch a different change among `others`. */
function meeting(hunks: Hunk[], others: Hunk[]): Lines[] {
  const endOf = ({ start, removed }: Hunk): number => start + removed.length;
  const isSame = (a: Hunk, b: Hunk): boolean =>
    a.start === b.start && endOf(a) === endOf(b) && a.added.join("\n") === b.added.join("\n");
  let from = 0;
  return hunks
    .filter((hunk) => {
      while (others[from] && endOf(others[from] as Hunk) < hunk.start) from++;
      const other = others[from];
      return other !== undefined && other.start <= endOf(hunk) && !isSame(hunk, other);
    })
    .map(linesOf);
}

/** Where a hunk lies in the new content. A removal lies at the line that follows it. */
export const linesOf = ({ newStart, added }: Hunk): Lines => ({
  first: newStart + 1,
  last: newStart + Math.max(added.length, 1),
});

/** Which of `added` git takes for `removed` under a new name. */
export async function findRenamed(removed: Buffer, added: readonly Buffer[]): Promise<number | undefined> {
  if (added.length === 0) return undefined;
  const files = added.map((bytes, index): [string, Buffer] => [`new/${index}`, bytes]);
  const args = [...DIFF, "--find-renames", "--name-status", "old", "new"];
  const { output } = await withFiles([["old/removed", removed], ...files], (folder) =>
    runGit(folder, args, { ...PLAIN, maxCode: 1 }),
  );
  const [, index] = /^R\d+\t.*\tnew\/(\d+)$/m.exec(output.toString()) ?? [];
  return index === undefined ? undefined : Number(index);
}
