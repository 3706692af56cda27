// The journals that a process has opened, and how a path finds its own.
import { existsSync } from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { stampOf } from "./files.ts";
import { Journal } from "./journal.ts";
import { recordedTrees } from "./log.ts";
import { findRepository, realPath, startOf } from "./paths.ts";
import { Tree } from "./tree.ts";

/** Trees of one repository that are compared with each other. */
export const MAX_TREES = 100;

const byRoot = new Map<string, { journal: Journal; stamp: string }>();

/** A worktree that is removed and made again at the same place is another tree. */
const identityStamp = (gitDir: string): string => gitDir + stampOf([join(gitDir, "signalbox-tree")]);

/** The journal of the innermost tree that holds `folder`. */
export function journalAt(folder: string): Journal | undefined {
  const found = findRepository(folder);
  if (!found || !existsSync(join(found.gitDir, "HEAD"))) return undefined;
  const known = byRoot.get(found.root);
  if (known?.stamp === identityStamp(found.gitDir)) return known.journal;
  const journal = new Journal(new Tree(found));
  byRoot.set(found.root, { journal, stamp: identityStamp(found.gitDir) });
  return journal;
}

export const openJournals = (): Journal[] => Array.from(byRoot.values(), ({ journal }) => journal);

export const closeJournal = ({ tree }: Journal): boolean => byRoot.delete(tree.root);

/** Whether the journal's tree is still there. */
export const isPresent = (journal: Journal): boolean => journalAt(journal.tree.root)?.tree.id === journal.tree.id;

export interface Located {
  journal: Journal;
  /** From the top of the tree, with forward slashes. The top itself is the empty path. */
  path: string;
}

/** Where a file lies. Writing to a link changes its target, while removing or restoring it means the link. */
export function locate(file: string, cwd: string, followsLink: boolean): Located | undefined {
  const given = resolve(cwd, sep === "/" && !existsSync(resolve(cwd, file)) ? file.replaceAll("\\", "/") : file);
  const real = followsLink ? realPath(given) : join(realPath(dirname(given)), basename(given));
  const isTop = existsSync(join(real, ".git")) && realPath(real) === real;
  const journal = journalAt(isTop ? real : dirname(real));
  return journal && { journal, path: relative(journal.tree.root, real).split(sep).join("/") };
}

/** A file as a person or an agent names it to a command. */
export function requireFile(text: string, cwd: string): Located {
  const [here, fromTop] = [cwd, startOf(text, cwd)].map((folder) => locate(text, folder, false));
  // A file that has gone leaves no sign on disk of where its path starts.
  const found = here?.journal.log.of(here.path).length ? here : fromTop;
  if (!found) throw new Error(`${text} is not in a git repository, and the journal keeps only those.`);
  return found;
}

export function byJournal<Item extends Located>(items: readonly Item[]): Map<Journal, Item[]> {
  const groups = new Map<Journal, Item[]>();
  for (const item of items) groups.get(item.journal)?.push(item) ?? groups.set(item.journal, [item]);
  return groups;
}

/** The repository's trees on this machine, `journal`'s first: its worktrees, and the clones that hooks have seen. */
export async function treesOf(journal: Journal): Promise<Journal[]> {
  const repository = await journal.tree.repository();
  const clones = recordedTrees().filter((record) => record.repository === repository);
  const roots = new Set([...journal.tree.worktrees, ...clones.map(({ root }) => root)]);
  const found = new Set([journal]);
  for (const root of roots) {
    const other = existsSync(join(root, ".git")) ? journalAt(root) : undefined;
    if (!other || found.size >= MAX_TREES) continue;
    const isWorktree = other.tree.commonDir === journal.tree.commonDir;
    if (isWorktree || (await other.tree.repository()) === repository) found.add(other);
  }
  return [...found];
}

/** Scans a tree and those of its submodules that hold uncommitted work, or did. Gives all that were scanned. */
export async function scanWithSubmodules<Result extends { status: { submodules: string[] } }>(
  journal: Journal,
  scan: (journal: Journal) => Promise<Result>,
): Promise<[Journal, Result][]> {
  const result = await scan(journal);
  const modules = join(journal.tree.gitDir, "modules") + sep;
  const changed = result.status.submodules.flatMap((path) => journalAt(join(journal.tree.root, path)) ?? []);
  const known = openJournals().filter(
    (each) =>
      each.tree.gitDir.startsWith(modules) && each.log.uncommitted.size + each.calls.length > 0 && isPresent(each),
  );
  const scanned: [Journal, Result][] = [[journal, result]];
  for (const inner of new Set([...changed, ...known])) {
    if (!scanned.some(([each]) => each === inner)) scanned.push(...(await scanWithSubmodules(inner, scan)));
  }
  return scanned;
}
