// Whether the changes in two trees on this machine will merge. Git gives the verdict.
import { delimiter, join } from "node:path";
import type { Lines } from "./access.ts";
import { findRenamed, mergeConflicts } from "./diff.ts";
import { JOURNAL_LIMITS } from "./files.ts";
import { type GitOptions, git, gitAnswer, readSmallBlobs } from "./git.ts";
import type { Journal } from "./journal.ts";
import { type Change, contentNow } from "./unmerged.ts";

/** New files that are compared with a removed one, to see whether it was renamed. */
const MAX_RENAME_CANDIDATES = 200;
const MAX_REMEMBERED = 20_000;
const EMPTY = Buffer.alloc(0);

export interface Side {
  journal: Journal;
  changes: Map<string, Change>;
}

export interface LocalConflict {
  path: string;
  /** For each side: its change, and the lines that conflict as it has them. With none, it is the whole file. */
  sides: { change: Change; lines: Lines[] }[];
}

type Verdict = { ours: Lines[]; theirs: Lines[] } | undefined;
const WHOLE_FILE: Verdict = { ours: [], theirs: [] };

/** Answers by all that they depend on, so that an edit costs a merge only of the file that it changed. */
const answers = new Map<string, Promise<unknown>>();

function remembered<Answer>(key: unknown[], find: () => Promise<Answer>): Promise<Answer> {
  const text = key.join("\0");
  if (answers.size > MAX_REMEMBERED) answers.clear();
  if (!answers.has(text)) {
    answers.set(text, find());
    answers.get(text)?.catch(() => answers.delete(text));
  }
  return answers.get(text) as Promise<Answer>;
}

/** Lets git in one clone read the commits of another. */
const withObjectsOf = ({ tree }: Journal): GitOptions => ({
  env: { GIT_ALTERNATE_OBJECT_DIRECTORIES: JSON.stringify(join(tree.commonDir, "objects")) + delimiter },
});

/** A side's content, followed to its new name if the file was renamed. Null if it was removed. */
async function follow(
  { journal, changes }: Side,
  change: Change,
  base: Buffer | undefined,
): Promise<Buffer | null | undefined> {
  if (change.blob !== null) return contentNow(journal, change);
  const added = [...changes.values()].filter((each) => each.base === null).slice(0, MAX_RENAME_CANDIDATES);
  const contents: Buffer[] = [];
  for (const each of added) contents.push((await contentNow(journal, each)) ?? EMPTY);
  return contents[(base && (await findRenamed(base, contents))) ?? -1] ?? null;
}

async function judge(ours: Side, theirs: Side, path: string, ancestor: string | undefined): Promise<Verdict> {
  const [a, b] = [ours.changes.get(path), theirs.changes.get(path)] as [Change, Change];
  if (a.blob === b.blob) return undefined;
  const { root } = ours.journal.tree;
  // Two branches that share commits merge from the last of those, and not from where they left the default branch.
  const name = ancestor && !path.includes("\n") && path.isWellFormed() ? `${ancestor}:${path}` : a.base;
  const [base] = name
    ? await readSmallBlobs(root, [name], JOURNAL_LIMITS.fileBytes, withObjectsOf(theirs.journal))
    : [];
  const [mine, other] = [await follow(ours, a, base), await follow(theirs, b, base)];
  if (mine === undefined || other === undefined) return WHOLE_FILE;
  // A removal stands only against a change.
  if (mine === null || other === null) return base && !base.equals(mine ?? other ?? base) ? WHOLE_FILE : undefined;
  const verdict = await mergeConflicts(base ?? EMPTY, mine, other);
  const driver = verdict && (await git(root, ["check-attr", "-z", "merge", "--", path])).split("\0")[2];
  return driver === "union" ? undefined : verdict;
}

/** Paths that are a file on one side, and a folder on the other. */
function* fileAgainstFolder(files: Side, folders: Side): Generator<[Change, Change]> {
  for (const inner of folders.changes.values()) {
    if (inner.base !== null) continue;
    for (let end = inner.path.indexOf("/"); end >= 0; end = inner.path.indexOf("/", end + 1)) {
      const file = files.changes.get(inner.path.slice(0, end));
      if (file?.blob) yield [file, inner];
    }
  }
}

export async function findConflicts(ours: Side, theirs: Side): Promise<LocalConflict[]> {
  const conflicts = new Map<string, LocalConflict>();
  const add = (path: string, a: Change, b: Change, verdict = WHOLE_FILE): void => {
    const sides = [
      { change: a, lines: verdict?.ours ?? [] },
      { change: b, lines: verdict?.theirs ?? [] },
    ];
    conflicts.set(path, { path, sides });
  };
  for (const [file, inner] of fileAgainstFolder(ours, theirs)) add(file.path, file, inner);
  for (const [file, inner] of fileAgainstFolder(theirs, ours)) add(file.path, inner, file);
  const shared = [...ours.changes.values()].filter(({ path }) => theirs.changes.has(path));
  if (shared.length === 0) return [...conflicts.values()];

  const { tree } = ours.journal;
  const [mine, other] = [await tree.head(), await theirs.journal.tree.head()];
  const ancestor =
    !mine || !other || mine === other
      ? mine && other
      : await remembered([mine, other], () =>
          gitAnswer(tree.root, ["merge-base", mine, other], withObjectsOf(theirs.journal)),
        );
  const addedIn = ({ changes }: Side): unknown[] =>
    [...changes.values()].filter(({ base }) => !base).map(({ blob }) => blob);
  for (const a of shared) {
    const { path } = a;
    const b = theirs.changes.get(path) as Change;
    const key = [ancestor, path, a.blob ?? addedIn(ours), b.blob ?? addedIn(theirs)];
    const verdict = await remembered(key, () => judge(ours, theirs, path, ancestor));
    if (verdict) add(path, a, b, verdict);
  }
  return [...conflicts.values()];
}
