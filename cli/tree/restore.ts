// Saved versions, and bringing them back.
import { chmodSync, lstatSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { isAmong } from "./calls.ts";
import { JOURNAL_LIMITS } from "./files.ts";
import { encodeName, runGit } from "./git.ts";
import { type Journal, revised } from "./journal.ts";
import type { Located } from "./journals.ts";
import { isSameContent, recordedTrees, type Version, VersionLog } from "./log.ts";
import { realPath } from "./paths.ts";
import { parentOf } from "./sessions.ts";
import { blobId, isLink, loadAll, readContent, statFile } from "./store.ts";

export interface Saved extends Version {
  id: string;
  /** The tree that it was seen in. */
  folder: string;
}

export interface Choice {
  /** The last version that this agent wrote. */
  agent?: string | undefined;
  version?: string | undefined;
  /** The version that the change with this id replaced. */
  before?: string | undefined;
}

/** The files that one look at a tree found changed share an id. */
export const idOf = ({ at }: Pick<Version, "at">): string => at.toString(36);

/** Each content that the file has had in turn, with all that is known of it by now. */
export function contentsOf(versions: readonly Version[]): Version[] {
  const contents: Version[] = [];
  for (const version of versions) {
    const last = contents.at(-1);
    if (!last || !isSameContent(last, version)) contents.push(version);
    else if (!version.isClean) contents[contents.length - 1] = { ...version, at: last.at, harmed: last.harmed };
  }
  return contents;
}

const savedIn = (log: VersionLog, folder: string, path: string): Saved[] =>
  contentsOf(log.of(path)).map((version) => ({ ...version, id: idOf(version), folder }));

const hasContent = ({ blob, kept }: Version): boolean => blob !== null && kept !== "nowhere";

/** A file's saved versions in all of the repository's trees on this machine, removed ones too, newest first. */
export async function historyOf({ journal, path }: Located): Promise<Saved[]> {
  const { tree } = journal;
  const repository = await tree.repository();
  journal.log.catchUp();
  return recordedTrees()
    .filter((record) => record.repository === repository || record.commonDir === tree.commonDir)
    .flatMap(({ id, root }) =>
      id === tree.id ? savedIn(journal.log, tree.root, path) : savedIn(new VersionLog(id), root, path),
    )
    .filter(hasContent)
    .sort((a, b) => b.at - a.at);
}

/** A folder stands for the files in it that one change has hit: the change `before`, or else the last. */
export function filesMeant({ journal, path }: Located, { before, agent, version }: Choice): string[] {
  const { log } = journal;
  const inside = log.of(path).length > 0 ? [] : log.all.filter((each) => isAmong(each.path, [path]));
  if (inside.length === 0) return [path];
  if (agent ?? version) throw new Error(`${path || "."} is a folder. With --agent or --version, name the files.`);
  const changes = inside.filter((each) =>
    contentsOf(log.of(each.path)).some(({ at }, index) => index > 0 && at === each.at),
  );
  const id = before ?? idOf(changes.at(-1) ?? { at: 0 });
  const meant = changes.filter((each) => idOf(each) === id);
  if (meant.length === 0)
    throw new Error(`No file in ${path || "."} was changed${before ? ` by the change ${before}` : ""}.`);
  return (before && meant.some(({ harmed }) => harmed) ? meant.filter(({ harmed }) => harmed) : meant).map(
    (each) => each.path,
  );
}

/** The version that `choice` means. It fails with the reason if there is none. */
export async function choose(file: Located, { agent, version, before }: Choice): Promise<Saved> {
  const { journal, path } = file;
  const { root } = journal.tree;
  const own = savedIn(journal.log, root, path);
  const history = await historyOf(file);
  const fail = (what: string): never => {
    const advice = history.length > 0 ? ' "signalbox history" lists the saved versions.' : "";
    throw new Error(`${path} has ${what}.${advice}`);
  };
  if (version !== undefined) return history.find(({ id }) => id === version) ?? fail(`no version ${version}`);
  if (agent !== undefined) {
    const isMeant = (name: string | null): boolean =>
      name !== null && [name, parentOf(name)].some((each) => each?.toLowerCase() === agent.toLowerCase());
    const written = history.filter(({ isClean, isReturn }) => !isClean && !isReturn);
    const nearFirst = [...written.filter(({ folder }) => folder === root), ...written];
    const found =
      nearFirst.find((each) => isMeant(each.agent)) ?? nearFirst.find((each) => each.candidates?.some(isMeant));
    return found ?? fail(`no saved version by ${agent}`);
  }
  const earlier =
    before === undefined
      ? own.slice(0, -1).findLast(({ blob }) => blob !== null)
      : own[own.findIndex(({ id }) => id === before) - 1];
  if (earlier?.kept === "nowhere") {
    fail(
      `an earlier version that was not saved, as it was over the limit of ${JOURNAL_LIMITS.fileBytes / 2 ** 20} MiB`,
    );
  }
  // A file that exists only in other trees' records, as after its worktree was removed.
  const elsewhere = before === undefined && own.length === 0 ? history.find(({ isClean }) => !isClean) : undefined;
  return (
    earlier ?? elsewhere ?? fail(before === undefined ? "no earlier version" : `no version before the change ${before}`)
  );
}

export async function contentOf({ tree }: Journal, { blob, path, kept, mode, id }: Saved): Promise<Buffer> {
  if (blob === null) return Buffer.alloc(0);
  const isFiltered = kept === "git" && !isLink(mode);
  const bytes = isFiltered
    ? (await runGit(tree.root, ["cat-file", "--filters", `--path=${path}`, blob])).output
    : (await loadAll([blob], tree.root)).get(blob);
  if (!bytes) throw new Error(`The content of ${path} in version ${id} is no longer in the journal.`);
  return bytes;
}

/** Fails unless the file can be replaced with nothing lost. */
export function requireReplaceable({ journal, path }: Located): void {
  const file = join(journal.tree.root, path);
  if (realPath(dirname(file)) !== dirname(file)) throw new Error(`${path} now lies behind a link. Use --stdout.`);
  if (lstatSync(encodeName(file), { throwIfNoEntry: false })?.isDirectory()) {
    throw new Error(`${path} is now a folder. Move it away, or use --stdout.`);
  }
  const state = statFile(file);
  const bytes = state && state.size <= JOURNAL_LIMITS.fileBytes ? readContent(file, state.mode) : undefined;
  const blob = bytes && blobId(bytes);
  if (state && !journal.log.of(path).some((version) => version.blob === blob)) {
    throw new Error(
      `What ${path} holds now could not be saved first, so it is left as it is. Move it away, or use --stdout.`,
    );
  }
}

/** Writes a version into the tree, in one step. */
export function putBack({ journal, path }: Located, saved: Saved, bytes: Buffer): void {
  const file = join(journal.tree.root, path);
  const [target, draft] = [encodeName(file), encodeName(join(dirname(file), `.signalbox-${process.pid}.tmp`))];
  if (saved.blob === null) {
    rmSync(target, { force: true });
    return;
  }
  mkdirSync(encodeName(dirname(file)), { recursive: true });
  try {
    if (isLink(saved.mode)) symlinkSync(bytes, draft);
    else {
      writeFileSync(draft, bytes, { mode: 0o600 });
      chmodSync(draft, saved.mode & 0o7777);
    }
    renameSync(draft, target);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Records that versions are back, with their authors, so that no hook takes that for new work or for harm. */
export function recordRestored(journal: Journal, restored: readonly Saved[]): void {
  const drafts = restored.flatMap(({ id: _, folder: __, ...version }) => {
    const last = journal.log.of(version.path).at(-1);
    // What is clean, or came from git, is recorded as it is found.
    if (version.isClean || (last && isSameContent(last, version))) return [];
    return revised(version, { head: last?.head ?? version.head, pendingOn: undefined, isReturn: true });
  });
  journal.log.append(drafts);
}
