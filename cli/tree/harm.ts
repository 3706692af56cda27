// Whether a change has undone someone's uncommitted work, judged line by line.
import { SECOND_MS } from "../../schema/time.ts";
import { JOURNAL_LIMITS } from "./files.ts";
import { readSmallBlobs } from "./git.ts";
import { type Author, isSameContent, type Version } from "./log.ts";
import { blobId, loadAll } from "./store.ts";
import type { Tree } from "./tree.ts";

/** Work in older versions of a file is counted with the oldest of these. */
const MAX_VERSIONS = 20;

type LineCounts = Map<string, number>;

function countLines(bytes: Buffer | undefined): LineCounts {
  const counts: LineCounts = new Map();
  for (const line of bytes?.toString("latin1").split(/\r?\n/) ?? []) counts.set(line, (counts.get(line) ?? 0) + 1);
  return counts;
}

/** The lines that `a` has more of than `b`. */
const surplus = (a: LineCounts, b: LineCounts): string[] =>
  [...a].filter(([line, count]) => count > (b.get(line) ?? 0)).map(([line]) => line);

/** Blank lines and lone brackets belong to anyone. */
const telling = (lines: string[]): string[] => {
  const some = lines.filter((line) => /[\w\x80-\xff]/.test(line));
  return some.length > 0 ? some : lines;
};

/** A file's versions since it was last clean, each content once. */
export function uncommittedRun(versions: readonly Version[]): Version[] {
  const run = versions.slice(versions.findLastIndex(({ isClean }) => isClean) + 1);
  return run.filter((version, at) => !run[at + 1] || !isSameContent(version, run[at + 1] as Version));
}

/** Those of `authors` whose work in `run` is not all there in the content `blob`. */
export async function findUndone(
  tree: Tree,
  run: Version[],
  blob: string | null,
  authors: Author[],
): Promise<Author[]> {
  const last = run.at(-1);
  if (!last || authors.length === 0 || last.blob === blob) return [];
  const steps = run.slice(-MAX_VERSIONS);
  const contents = await loadAll([last.head, blob, ...steps.map((step) => step.blob)], tree.root);
  if (blob === null || last.blob === null || !contents.has(blob) || !contents.has(last.blob)) return authors;
  const linesOf = (id: string | null): LineCounts => countLines(id === null ? undefined : contents.get(id));
  const [before, after] = [linesOf(last.blob), linesOf(blob)];
  const [lost, gained] = [new Set(surplus(before, after)), new Set(surplus(after, before))];
  const undone = new Set<Author>();
  let previous = linesOf(last.head);
  for (const [at, step] of steps.entries()) {
    const lines = linesOf(step.blob);
    const [added, removed] = [telling(surplus(lines, previous)), telling(surplus(previous, lines))];
    previous = lines;
    // A version that only moved lines has none to look for.
    const isUndone =
      added.length + removed.length === 0 ||
      added.some((line) => lost.has(line)) ||
      removed.some((line) => gained.has(line));
    const writers =
      at === 0 || step.isReturn ? [...step.authors, ...(step.suspects ?? [])] : (step.candidates ?? [step.agent]);
    if (isUndone) for (const writer of writers) undone.add(writer);
  }
  return authors.filter((author) => undone.has(author));
}

/** The paths among `versions` that have been committed since, as by `git commit -a && git switch main`. */
export async function findCommitted(tree: Tree, versions: readonly Version[]): Promise<Set<string>> {
  const found = new Set<string>();
  if (versions.length === 0) return found;
  for (const { commit, at } of (await tree.recentMoves()).filter(({ isCommit }) => isCommit)) {
    const wanted = versions.filter((version) => version.at < at + SECOND_MS && !version.path.includes("\n"));
    const names = wanted.map(({ path }) => `${commit}:${path}`);
    for (const [index, bytes] of (await readSmallBlobs(tree.root, names, JOURNAL_LIMITS.fileBytes)).entries()) {
      const { path, blob } = wanted[index] as Version;
      if (bytes && blobId(bytes) === blob) found.add(path);
    }
  }
  return found;
}
