// A tree's unmerged change: all that differs from where its branch left the default branch, committed or not.
import { join } from "node:path";
import { SECOND_MS } from "../../schema/time.ts";
import { holdsChange } from "./diff.ts";
import { JOURNAL_LIMITS, readText, stampOf } from "./files.ts";
import { git, gitAnswer } from "./git.ts";
import type { Journal } from "./journal.ts";
import type { Author } from "./log.ts";
import { withoutFloods } from "./snapshot.ts";
import { type Difference, diffCommits, entriesIn, parseRaw } from "./status.ts";
import { blobId, loadAll } from "./store.ts";
import type { Tree } from "./tree.ts";

/** How far back on the default branch a squashed merge is looked for. */
const MAX_SEARCHED_COMMITS = 1000;
/** Files that both sides have changed, and that are merged to see whether the default branch holds the change. */
const MAX_TRIAL_MERGES = 50;
/** Paths on one command line. */
const MAX_NAMED_PATHS = 200;

export interface Change {
  path: string;
  /** The file's blob where the branch started. */
  base: string | null;
  /** Its content now: in the journal if it is uncommitted, and in the repository otherwise. */
  blob: string | null;
  isCommitted: boolean;
  authors: Author[];
  /** The agents that may also be authors. */
  suspects: string[];
}

interface Branch {
  committed: Map<string, Difference>;
  /** When the first of its commits was written. */
  since: number;
}

const DEFAULT_NAMES = ["main", "master"];

/** The refs that may be the default branch, the remote's first. */
function defaultRefs({ commonDir }: Tree): { remote: string[]; local: string[] } {
  const named = /refs\/remotes\/origin\/(.+)/.exec(readText(join(commonDir, "refs/remotes/origin/HEAD")) ?? "")?.[1];
  const names = named ? [named] : DEFAULT_NAMES;
  return {
    remote: ["HEAD", ...names].map((name) => `refs/remotes/origin/${name}`),
    local: names.map((name) => `refs/heads/${name}`),
  };
}

/**
 * The commits that hold what is merged. A local default branch counts for other branches, since a merge there is a
 * merge. For itself it counts only without a remote, so that its unpushed commits are unmerged.
 */
async function findTargets(tree: Tree): Promise<string[]> {
  const { remote, local } = defaultRefs(tree);
  const listed = await git(tree.root, ["for-each-ref", "--format=%(refname) %(objectname)", ...remote, ...local]);
  const commits = new Map(listed.split("\n").map((line) => line.split(" ") as [string, string]));
  const [pushed, own] = [remote, local].map((refs) => refs.find((ref) => commits.has(ref)));
  const isOnDefault = own === `refs/heads/${await tree.branch()}`;
  return [...new Set([pushed, pushed && isOnDefault ? undefined : own].flatMap((ref) => commits.get(ref ?? "") ?? []))];
}

/** Those of a branch's changes that `target` holds, although it does not hold the branch's commits. */
async function findSquashed(tree: Tree, base: string, target: string, changes: Difference[]): Promise<Set<string>> {
  const landed = new Map((await diffCommits(tree.root, base, target)).map((each) => [each.path, each.after]));
  const both = changes.filter(({ path }) => landed.has(path));
  const squashed = new Set(both.filter(({ path, after }) => landed.get(path) === after).map(({ path }) => path));
  const open = both.filter(({ path }) => !squashed.has(path) && path.isWellFormed()).slice(0, MAX_NAMED_PATHS);
  if (open.length === 0) return squashed;
  const format = ["--format=", "--raw", "-z", "--no-abbrev", "--no-renames", "--no-show-signature"];
  const range = [`--max-count=${MAX_SEARCHED_COMMITS}`, `${base}..${target}`, "--", ...open.map(({ path }) => path)];
  const history = parseRaw(await git(tree.root, ["--literal-pathspecs", "log", ...format, ...range]));
  let trials = 0;
  for (const { path, before, after } of open) {
    const theirs = landed.get(path) ?? null;
    if (history.some((each) => each.path === path && each.after === after)) squashed.add(path);
    else if (before && after && theirs && trials++ < MAX_TRIAL_MERGES) {
      const contents = await loadAll([before, after, theirs], tree.root);
      const [was, ours, now] = [before, after, theirs].map((id) => contents.get(id));
      if (was && ours && now && (await holdsChange(was, ours, now))) squashed.add(path);
    }
  }
  return squashed;
}

async function readBranch(tree: Tree): Promise<Branch> {
  const none = { committed: new Map(), since: Number.POSITIVE_INFINITY };
  const [head, targets] = await Promise.all([tree.head(), findTargets(tree)]);
  if (!head || targets.length === 0 || targets.includes(head)) return none;
  const base = await gitAnswer(tree.root, ["merge-base", head, ...targets]);
  if (!base || base === head) return none;
  const [differences, dates] = await Promise.all([
    diffCommits(tree.root, base, head),
    git(tree.root, ["log", "--no-show-signature", "--format=%at", `${base}..${head}`]),
  ]);
  const kept = new Set(
    withoutFloods(
      differences.map(({ path }) => path),
      JOURNAL_LIMITS.files,
    ).kept,
  );
  const changes = differences.filter(({ path }) => kept.has(path));
  for (const target of targets.filter((each) => each !== base)) {
    for (const path of await findSquashed(tree, base, target, changes)) kept.delete(path);
  }
  return {
    committed: new Map(changes.filter(({ path }) => kept.has(path)).map((each) => [each.path, each])),
    since: dates
      .trim()
      .split("\n")
      .reduce((first, date) => Math.min(first, Number(date) * SECOND_MS), none.since),
  };
}

const branches = new WeakMap<Tree, { stamp: string; branch: Promise<Branch> }>();

/** Git is asked again only when a ref has moved. */
function branchOf(tree: Tree): Promise<Branch> {
  const { remote, local } = defaultRefs(tree);
  const stamp = tree.headStamp + stampOf(["packed-refs", ...remote, ...local].map((ref) => join(tree.commonDir, ref)));
  const known = branches.get(tree);
  if (known?.stamp === stamp) return known.branch;
  const branch = readBranch(tree);
  branches.set(tree, { stamp, branch });
  branch.catch(() => branches.delete(tree));
  return branch;
}

/** What an unfinished merge has brought in from the default branch is no change of this tree's. */
async function findMergedIn(tree: Tree, paths: string[]): Promise<Map<string, { blob: string }>> {
  const other = readText(join(tree.gitDir, "MERGE_HEAD"))?.split("\n")[0];
  const targets = other ? await findTargets(tree) : [];
  const merged = other && targets.length > 0 && (await gitAnswer(tree.root, ["merge-base", other, ...targets]));
  const entries = new Map<string, { blob: string }>();
  for (let at = 0; merged && at < paths.length; at += MAX_NAMED_PATHS) {
    for (const [path, entry] of await entriesIn(tree.root, merged, paths.slice(at, at + MAX_NAMED_PATHS)))
      entries.set(path, entry);
  }
  return entries;
}

/** As far as the journal has looked. */
export async function unmergedChanges({ tree, log }: Journal): Promise<Map<string, Change>> {
  const { committed, since } = await branchOf(tree);
  log.catchUp();
  const mergedIn = await findMergedIn(tree, [...log.uncommitted.keys()]);
  const changes = new Map<string, Change>();
  for (const path of new Set([...committed.keys(), ...log.uncommitted.keys()])) {
    const [commit, version] = [committed.get(path), log.uncommitted.get(path)];
    const base = commit ? commit.before : (version?.head ?? null);
    const blob = version ? version.blob : (commit?.after ?? null);
    const isOnlyMode = version !== undefined && version.blob === version.head && !commit;
    if ((blob === base && !isOnlyMode && commit?.before !== commit?.after) || (blob === null && base === null))
      continue;
    if (blob !== null && mergedIn.get(path)?.blob === blob) continue;
    const committers = commit ? log.of(path).flatMap((each) => (each.at >= since && each.committed) || []) : [];
    const known = [...committers, ...(commit && committers.length === 0 ? [null] : []), ...(version?.authors ?? [])];
    const authors = [...new Set(known)];
    const suspects = (version?.suspects ?? []).filter((name) => !authors.includes(name));
    changes.set(path, { path, base, blob, isCommitted: !version, authors, suspects });
  }
  return changes;
}

/** A change's content as git would commit it. Nothing for a removed file, or for one that was not saved. */
export async function contentNow({ tree }: Journal, { path, blob, isCommitted }: Change): Promise<Buffer | undefined> {
  const bytes = blob === null ? undefined : (await loadAll([blob], tree.root)).get(blob);
  if (!bytes || isCommitted || !bytes.includes("\r\n")) return bytes;
  const normalised = Buffer.from(bytes.toString("latin1").replaceAll("\r\n", "\n"), "latin1");
  const stored = await gitAnswer(tree.root, ["hash-object", "--stdin", `--path=${path}`], { input: bytes });
  return stored === blobId(normalised, stored) ? normalised : bytes;
}
