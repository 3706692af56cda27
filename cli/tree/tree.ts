// Which repository and which working tree a folder belongs to.
import { createHash, randomUUID } from "node:crypto";
import { existsSync, linkSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { SECOND_MS } from "../../schema/time.ts";
import { journalFolder, listFolder, makeFolder, readText, stampOf } from "./files.ts";
import { gitAnswer } from "./git.ts";
import type { Repository } from "./paths.ts";

/** How far a clone of a clone of a local folder is followed. */
const MAX_LOCAL_ORIGINS = 8;
const MAX_NAME_LENGTH = 200;
/** How many moves of HEAD within one command are looked at. */
const MAX_RECENT_MOVES = 10;

/** Git sets this for its own hooks, where it would lead a look at another folder back to this tree. */
const BY_FOLDER = { env: { GIT_DIR: undefined } };

export const shortHash = (text: string, length = 12): string =>
  createHash("sha256").update(text).digest("hex").slice(0, length);

/** A random id that stays in `file`. Of several processes that make it at once, the first wins. */
function keptId(file: string): string | undefined {
  if (existsSync(file)) return readText(file);
  const draft = `${file}.${process.pid}`;
  try {
    writeFileSync(draft, randomUUID());
    linkSync(draft, file);
  } catch {
    // Another process was first, or the folder is read-only.
  }
  if (existsSync(draft)) rmSync(draft);
  return readText(file);
}

/** Trees that share a journal are on one machine. A host name would not do: a Mac's changes with its network. */
export function machineId(): string {
  try {
    makeFolder(journalFolder());
  } catch {
    // The folder's path then stands for the id.
  }
  return shortHash(keptId(journalFolder("machine")) ?? journalFolder());
}

/** The same for a remote's SSH and HTTPS addresses. Nothing for a local folder. */
export function normaliseOrigin(url: string): string | undefined {
  const [, host, path] =
    /^(?!file:)[a-z+]+:\/\/(?:[^/]*@)?(\[[^\]]+\]|[^/:]+)(?::\d*)?\/+(.*)$/i.exec(url) ??
    /^(?:[^/]*@)?([^/:\\]{2,}):(?!\/\/)\/*(.*)$/.exec(url) ??
    [];
  if (host === undefined || path === undefined) return undefined;
  // Some hosts serve SSH under a name of its own, and Azure DevOps and Bitbucket Server also under another path.
  const site = host.toLowerCase().replace(/^(?:ssh|altssh|www)\./, "");
  const inner = path.replace(site === "dev.azure.com" ? /^v3\/|_git\// : /^scm\//, "");
  return `${site}/${inner.replace(/(?:\.git)?\/*$/, "").toLowerCase()}`;
}

/** The default branch comes first, so that an orphan branch such as `gh-pages` makes no other repository. */
async function rootCommit(folder: string): Promise<string | undefined> {
  for (const start of ["origin/HEAD", "main", "master", "HEAD"]) {
    const found = await gitAnswer(folder, ["rev-list", "--first-parent", "--max-parents=0", start, "--"], BY_FOLDER);
    if (found) return found.slice(0, 16);
  }
  return undefined;
}

async function configuredName(folder: string, depth = 0): Promise<{ name?: string | undefined; source: string }> {
  const [chosen, origin] = await Promise.all([
    gitAnswer(folder, ["config", "signalbox.repository"], BY_FOLDER),
    gitAnswer(folder, ["remote", "get-url", "origin"], BY_FOLDER),
  ]);
  const name = chosen ?? (origin && normaliseOrigin(origin));
  if (name || !origin || depth === MAX_LOCAL_ORIGINS) return { name, source: folder };
  const local = origin.startsWith("file://") ? fileURLToPath(origin) : resolve(folder, origin);
  // A shallow clone lacks the root commit, which the folder that it came from has.
  const isFolder = statSync(local, { throwIfNoEntry: false })?.isDirectory();
  return isFolder ? configuredName(local, depth + 1) : { source: folder };
}

export interface Move {
  commit: string;
  /** When that commit was made, to the second. */
  at: number;
  /** It was made here, and not checked out or pulled. */
  isCommit: boolean;
}

/** One working folder of a repository. */
export class Tree implements Repository {
  readonly root: string;
  readonly gitDir: string;
  readonly commonDir: string;
  /** It stays when the folder is moved, and differs in a copy of the folder. */
  readonly id: string;
  #repository: { stamp: string; name: Promise<string> } | undefined;
  /** Without an origin the name hangs on a commit, which an amendment or the first commit changes. */
  #isNamedByCommit = true;
  #head: { stamp: string; commit: string | undefined } | undefined;

  constructor({ root, gitDir, commonDir }: Repository) {
    this.root = root;
    this.gitDir = gitDir;
    this.commonDir = commonDir;
    const inode = statSync(gitDir, { throwIfNoEntry: false })?.ino;
    this.id = shortHash(`${keptId(join(gitDir, "signalbox-tree")) ?? root}:${inode}`);
  }

  /** Changes when the tree's commit does. Git logs each move, and without a log the index or the ref is written. */
  get headStamp(): string {
    const head = readText(join(this.gitDir, "HEAD"))?.trim() ?? "";
    const ref = join(this.commonDir, head.replace(/^ref: /, ""));
    const own = ["logs/HEAD", "MERGE_HEAD", "reftable"].map((name) => join(this.gitDir, name));
    return head + stampOf([...own, ref, join(this.commonDir, "reftable")]);
  }

  /** The branch that is checked out, or is being rebased. */
  async branch(): Promise<string | null> {
    const ref = ["rebase-merge/head-name", "rebase-apply/head-name", "HEAD"]
      .map((name) => /refs\/heads\/(.+)/.exec(readText(join(this.gitDir, name)) ?? "")?.[1])
      .find(Boolean);
    // The reftable format keeps a placeholder in the file.
    return (ref === ".invalid" ? await gitAnswer(this.root, ["branch", "--show-current"]) : ref) ?? null;
  }

  /** The commit that is checked out, if there is one yet. */
  async head(): Promise<string | undefined> {
    const stamp = this.headStamp;
    if (this.#head?.stamp === stamp) return this.#head.commit;
    const commit = await gitAnswer(this.root, ["rev-parse", "--quiet", "--verify", "HEAD"]);
    this.#head = { stamp, commit };
    return commit;
  }

  /** Where HEAD has been, latest first. */
  async recentMoves(): Promise<Move[]> {
    const format = ["--no-show-signature", `--max-count=${MAX_RECENT_MOVES}`, "--format=%H %ct %gs"];
    const log = (await gitAnswer(this.root, ["log", "--walk-reflogs", ...format])) ?? "";
    return Array.from(log.matchAll(/^(\w+) (\d+) (.*)$/gm), ([, commit = "", seconds, subject = ""]) => ({
      commit,
      at: Number(seconds) * SECOND_MS,
      isCommit: /^commit(?! \(merge)/.test(subject),
    }));
  }

  /** The top folders of the repository's worktrees, as git lists them, this one included. */
  get worktrees(): string[] {
    const linked = listFolder(join(this.commonDir, "worktrees")).flatMap((name) => {
      const folder = join(this.commonDir, "worktrees", name);
      const dotGit = readText(join(folder, "gitdir"))?.trim();
      return dotGit ? resolve(folder, dotGit, "..") : [];
    });
    return /[\\/]\.git$/.test(this.commonDir) ? [resolve(this.commonDir, ".."), ...linked] : linked;
  }

  /** The repository's name: the same in all its worktrees and clones, and in no unrelated one. */
  repository(): Promise<string> {
    const config = stampOf([join(this.commonDir, "config"), join(this.gitDir, "config.worktree")]);
    const stamp = `${config} ${this.headStamp}`;
    const known = this.#repository;
    if (known && (known.stamp === stamp || (!this.#isNamedByCommit && known.stamp.startsWith(`${config} `)))) {
      return known.name;
    }
    this.#repository = { stamp, name: this.#findName() };
    this.#repository.name.catch(() => {
      this.#repository = undefined;
    });
    return this.#repository.name;
  }

  async #findName(): Promise<string> {
    const { name, source } = await configuredName(this.root);
    this.#isNamedByCommit = !name;
    if (name)
      return name
        .replace(/\p{Cc}/gu, " ")
        .slice(0, MAX_NAME_LENGTH)
        .toWellFormed();
    const commit = (await rootCommit(source)) ?? (source === this.root ? undefined : await rootCommit(this.root));
    return commit ?? `new-${shortHash(keptId(join(this.commonDir, "signalbox-tree")) ?? this.commonDir)}`;
  }
}
