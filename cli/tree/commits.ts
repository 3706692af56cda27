// What a command has done by moving HEAD: which files that changed, and which commits are its agent's.
import type { Call } from "./calls.ts";
import { JOURNAL_LIMITS } from "./files.ts";
import type { Journal } from "./journal.ts";
import type { Author } from "./log.ts";
import { readSession } from "./sessions.ts";
import { diffCommits } from "./status.ts";

export interface Moved {
  paths: string[];
  /** Oldest first. */
  commits: { commit: string; paths: string[] }[];
}

/** Call it after the scan that ends the call. Nothing if HEAD is where it was. */
export async function followHead({ tree, log, calls }: Journal, call: Call): Promise<Moved | undefined> {
  const { agent, head: from, after = 0 } = call;
  const to = from === undefined ? undefined : await tree.head();
  if (from === undefined || to === undefined || to === from) return undefined;
  const moves = await tree.recentMoves();
  const start = moves.findIndex(({ commit }) => commit === from);
  const made = moves.slice(0, start < 0 ? 1 : start).filter(({ isCommit }) => isCommit);
  const seen = log.since(after);
  const hasRival = calls.some(
    (other) => other.agent !== agent && other.kind === "shell" && (other.commits || !call.commits),
  );
  const isAnotherAgent = (author: Author): boolean => author !== null && readSession(author) !== undefined;

  // In a shared tree, another's command may have committed meanwhile. Whose work a commit holds then tells.
  const commits: Moved["commits"] = [];
  for (const { commit } of made.toReversed()) {
    const paths = new Set((await diffCommits(tree.root, "", commit)).map(({ path }) => path));
    const authors = seen.flatMap(({ path, committed = [] }) => (paths.has(path) ? committed : []));
    if (authors.includes(agent) || (!hasRival && !authors.some(isAnotherAgent)))
      commits.push({ commit, paths: [...paths] });
  }

  // No scan sees a file that one command has both changed and committed.
  const differences = await diffCommits(tree.root, from, to);
  const own = new Set(commits.flatMap(({ paths }) => paths));
  for (const { path } of seen) own.delete(path);
  const unseen = differences.filter(({ path }) => own.has(path) && !log.uncommitted.has(path));
  const common = { kept: "git" as const, isClean: true as const, agent, authors: [], committed: [agent] };
  if (unseen.length <= JOURNAL_LIMITS.filesAtOnce) {
    log.append(unseen.map(({ path, after: blob, mode }) => ({ ...common, path, blob, head: blob, mode })));
  }
  return { paths: differences.map(({ path }) => path), commits };
}
