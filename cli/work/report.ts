// A tree's unmerged change as the hub gets it: paths, hashes and line ranges, and no source.
import { type ChangedFile, type Hunk, WORK_LIMITS } from "../../schema/work.ts";
import { diffAll, isBinary } from "../tree/diff.ts";
import type { Journal } from "../tree/journal.ts";
import { blobId, loadAll } from "../tree/store.ts";
import { shortHash } from "../tree/tree.ts";
import { type Change, contentNow } from "../tree/unmerged.ts";

const HASH_LENGTH = 16;
/** Files whose contents are in memory at once. */
const FILES_AT_ONCE = 40;
/** The rest of a report's length is for its conflicts. */
const MAX_FILES_LENGTH = WORK_LIMITS.reportLength * 0.75;

type Comparison = Pick<ChangedFile, "content" | "hunks">;

/** The comparisons of each tree's last report, by the two contents. */
const lastComparisons = new WeakMap<Journal, Map<string, Comparison>>();
const keyOf = ({ base, blob }: Change): string => `${base} ${blob}`;

/** A file with too many ranges counts as changed from its first to its last. */
function joined(hunks: Hunk[], content: string): Hunk[] {
  const [first, last] = [hunks[0], hunks.at(-1)];
  if (!first || !last || hunks.length <= WORK_LIMITS.hunksPerFile) return hunks;
  const removed = last.start + last.removed - first.start;
  const added = hunks.reduce((sum, hunk) => sum + hunk.added - hunk.removed, removed);
  return [{ start: first.start, removed, added, hash: content }];
}

async function compareAll(journal: Journal, changes: Change[], into: Map<string, Comparison>): Promise<void> {
  const bases = await loadAll(
    changes.flatMap(({ base, blob }) => [base, blob]),
    journal.tree.root,
  );
  const texts: { change: Change; content: string; pair: [Buffer, Buffer] }[] = [];
  for (const change of changes) {
    const [before, after] = [
      change.base === null ? Buffer.alloc(0) : bases.get(change.base),
      await contentNow(journal, change),
    ];
    const content = after
      ? blobId(after, change.base).slice(0, HASH_LENGTH)
      : change.blob && shortHash(change.blob, HASH_LENGTH);
    into.set(keyOf(change), { content });
    if (content && before && after && ![before, after].some(isBinary))
      texts.push({ change, content, pair: [before, after] });
  }
  for (const [at, found] of (await diffAll(texts.map(({ pair }) => pair))).entries()) {
    const { change, content } = texts[at] as (typeof texts)[number];
    // With the base's hash mixed in, a short line cannot be guessed by someone who lacks the file.
    const hashOf = (lines: string[]): string => shortHash([change.base, ...lines].join("\n"), HASH_LENGTH / 2);
    const hunks = found.map(({ start, removed, added }) => ({
      start,
      removed: removed.length,
      added: added.length,
      hash: hashOf(added),
    }));
    into.set(keyOf(change), { content, hunks: joined(hunks, content) });
  }
}

/** Agents' files come first, as there may be no room for all. */
export async function describeChanges(journal: Journal, all: Iterable<Change>): Promise<ChangedFile[]> {
  const isAgents = ({ authors, suspects }: Change): number => Number(suspects.length > 0 || authors.some(Boolean));
  const changes = [...all]
    .filter(({ path }) => path.length <= WORK_LIMITS.pathLength)
    .sort((a, b) => isAgents(b) - isAgents(a) || (a.path < b.path ? -1 : 1))
    .slice(0, WORK_LIMITS.files);
  const known = lastComparisons.get(journal);
  const comparisons = new Map(
    changes.flatMap((each) => (known?.has(keyOf(each)) ? [[keyOf(each), known.get(keyOf(each)) as Comparison]] : [])),
  );
  const fresh = changes.filter((change) => !comparisons.has(keyOf(change)));
  for (let at = 0; at < fresh.length; at += FILES_AT_ONCE)
    await compareAll(journal, fresh.slice(at, at + FILES_AT_ONCE), comparisons);
  lastComparisons.set(journal, comparisons);

  let length = 0;
  return changes.flatMap((change) => {
    const { path, authors, suspects, isCommitted, base } = change;
    const file = {
      path: path.toWellFormed(),
      authors,
      ...(suspects.length > 0 && { suspects }),
      committed: isCommitted,
      base: base?.slice(0, HASH_LENGTH) ?? null,
      ...(comparisons.get(keyOf(change)) as Comparison),
    };
    length += JSON.stringify(file).length;
    return length <= MAX_FILES_LENGTH ? file : [];
  });
}
