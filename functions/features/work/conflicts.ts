// Which changes in two trees will not merge. On one machine git has said so; between machines, ranges are compared.
import type { trees } from "../../../schema/tables/workspace/work.ts";
import {
  type ChangedFile,
  type ConflictSide,
  conflictOf,
  conflictSide,
  type Hunk,
  WORK_LIMITS,
  type WorkConflict,
} from "../../../schema/work.ts";

export type TreeRow = typeof trees.$inferSelect;
type Ranges = ConflictSide["lines"];

const endOf = ({ start, removed }: Hunk): number => start + removed;
const isSameChange = (a: Hunk, b: Hunk): boolean => a.start === b.start && a.removed === b.removed && a.hash === b.hash;

/** The lines, as `hunks` leave them, of those that overlap or touch a different one of `others`. Git merges neither. */
function meeting(hunks: readonly Hunk[], others: readonly Hunk[]): Ranges {
  const ranges: Ranges = [];
  let [shift, from] = [0, 0];
  for (const hunk of hunks) {
    while (from < others.length && endOf(others[from] as Hunk) < hunk.start) from++;
    const other = others[from];
    const first = Math.max(hunk.start + shift, 0) + 1;
    if (other && other.start <= endOf(hunk) && !isSameChange(hunk, other)) {
      ranges.push([first, first + Math.max(hunk.added, 1) - 1]);
    }
    shift += hunk.added - hunk.removed;
  }
  return ranges;
}

function compare(a: ChangedFile, b: ChangedFile): { lines: [Ranges, Ranges]; certain: boolean } | undefined {
  if (a.content === b.content || a.content === a.base || b.content === b.base) return undefined;
  // Line numbers from different bases cannot be compared, and a removed file may only have been renamed.
  if (a.base !== b.base || a.content === null || b.content === null) return { lines: [[], []], certain: false };
  if (!a.hunks || !b.hunks) return { lines: [[], []], certain: false };
  const lines: [Ranges, Ranges] = [meeting(a.hunks, b.hunks), meeting(b.hunks, a.hunks)];
  return lines.some(({ length }) => length > 0) ? { lines, certain: true } : undefined;
}

const filesByRow = new WeakMap<TreeRow, Map<string, ChangedFile>>();

export function filesOf(row: TreeRow): Map<string, ChangedFile> {
  const files = filesByRow.get(row) ?? new Map(row.files.map((file) => [file.path, file]));
  filesByRow.set(row, files);
  return files;
}

/** A conflict between a file and a folder is named after the file, and the folder's side by a file within. */
const fileAt = (row: TreeRow, path: string): ChangedFile | undefined =>
  filesOf(row).get(path) ?? row.files.find((file) => file.path.startsWith(`${path}/`));

function* between(ours: TreeRow, theirs: TreeRow): Generator<WorkConflict> {
  const describe = (
    path: string,
    [a, b]: [ChangedFile, ChangedFile],
    lines: [Ranges, Ranges],
    certain: boolean,
  ): WorkConflict => {
    const sides = [
      conflictSide(a, { ...ours, tree: ours.id }, lines[0]),
      conflictSide(b, { ...theirs, tree: theirs.id }, lines[1]),
    ];
    return conflictOf(ours.repository, path, sides, certain);
  };
  if (ours.machine !== theirs.machine) {
    for (const a of ours.files) {
      const b = filesOf(theirs).get(a.path);
      const found = b && compare(a, b);
      if (b && found) yield describe(a.path, [a, b], found.lines, found.certain);
    }
    return;
  }
  const [later, earlier] = ours.revision > theirs.revision ? [ours, theirs] : [theirs, ours];
  for (const { path, tree, lines, other_lines } of later.conflicts) {
    const [a, b] = tree === earlier.id ? [fileAt(ours, path), fileAt(theirs, path)] : [];
    if (a && b) yield describe(path, [a, b], later === ours ? [lines, other_lines] : [other_lines, lines], true);
  }
}

/** Stops at the limit, so that many trees with the same changed files cost no more than its answer. */
export function conflictsAmong(pairs: Iterable<[TreeRow, TreeRow]>): WorkConflict[] {
  const conflicts: WorkConflict[] = [];
  for (const [ours, theirs] of pairs) {
    for (const conflict of between(ours, theirs))
      if (conflicts.push(conflict) === WORK_LIMITS.conflicts) return conflicts;
  }
  return conflicts;
}
