// Which files a git command would take or overwrite. Git itself is asked, so pathspecs mean what they mean to it.
import { git, gitAnswer, gitPaths } from "../git.ts";
import type { Threat } from "../ownership.ts";
import type { StatusEntry } from "../status.ts";
import { type Arguments, readArguments } from "./options.ts";
import { UNKNOWN } from "./parse.ts";

/** What the caller knows already, which spares a run of git. */
export interface Known {
  root?: string;
  status?: readonly StatusEntry[] | undefined;
  /** An earlier command of the same line takes files out of the index. */
  isIndexReset?: boolean;
}

/** Lists the files of a working tree, relative to its root. A pathspec that only the shell knows gives none. */
class Listing {
  readonly #cwd: string;
  readonly #known: Known;

  constructor(cwd: string, known: Known) {
    this.#cwd = cwd;
    this.#known = known;
  }

  /** What a commit would take from the index. */
  staged(): Promise<string[]> | string[] {
    return this.#known.isIndexReset ? [] : this.changed(STAGED);
  }

  async isSet(key: string): Promise<boolean> {
    return (await gitAnswer(this.#cwd, ["config", "--type=bool", key])) === "true";
  }

  /** Changes that are not committed. `which` tests git's two status letters: the index's, then the tree's. */
  async changed(which: RegExp, paths: string[] = []): Promise<string[]> {
    const { status, root } = this.#known;
    if (status && paths.every((path) => path === "." && this.#cwd === root)) {
      return status.filter(({ letters }) => which.test(letters)).map(({ path }) => path);
    }
    const entries = await this.#list(
      ["status", "--porcelain", "--no-renames", which.test("??") ? "-uall" : "-uno"],
      paths,
    );
    return entries.filter((entry) => which.test(entry.slice(0, 2))).map((entry) => entry.slice(3));
  }

  /** Files that are not as they are in a commit. */
  async differing(revision: string, paths: string[] = []): Promise<string[]> {
    if (!(await this.isRevision(revision))) return this.changed(TRACKED, paths);
    const named = revision === "-" ? "@{-1}" : revision;
    return this.#list(["diff", "--name-only", "--no-renames", "--no-relative", named], paths);
  }

  tracked(paths: string[]): Promise<string[]> {
    return this.#list(["ls-files", "--full-name"], paths);
  }

  async isRevision(word: string): Promise<boolean> {
    if (word === "-") return true;
    if (word.startsWith("-") || word.includes(UNKNOWN)) return false;
    return git(this.#cwd, ["rev-parse", "--quiet", "--verify", `${word}^{commit}`]).then(Boolean, () => false);
  }

  async #list([command = "", ...options]: string[], paths: string[]): Promise<string[]> {
    const known = paths.filter((path) => !path.includes(UNKNOWN));
    if (known.length === 0 && paths.length > 0) return [];
    return gitPaths(this.#cwd, [command, "-z", ...options, "--", ...known]).catch((error) => {
      // No such folder, no repository or a bad pathspec: the agent's own command fails in the same way.
      if ([128, "ENOENT", "ENOTDIR"].includes(error.code)) return [];
      throw error;
    });
  }
}

const STAGED = /^[^ ?!]/;
const UNSTAGED = /^[^?!][^ ]/;
const TRACKED = /^[^?!]/;
const NOT_IGNORED = /^[^!]/;

const pathsOf = (given: Arguments): string[] => (given.has("--pathspec-from-file") ? [UNKNOWN] : given.operands);

type Reach = (tree: Listing, words: string[]) => Promise<string[]> | string[];

const add: Reach = (tree, words) => {
  const given = readArguments(words, "--pathspec-from-file");
  const paths = pathsOf(given);
  if (given.has("-n", "--dry-run")) return [];
  if (given.has("-u", "--update", "-p", "--patch")) return tree.changed(UNSTAGED, paths);
  return paths.length > 0 || given.has("-A", "--all") ? tree.changed(/^[^!][^ ]/, paths) : [];
};

const commit: Reach = async (tree, words) => {
  const given = readArguments(
    words,
    "-m -F -C -c -t --message --file --author --date --template --fixup --squash --trailer --cleanup " +
      "--reuse-message --reedit-message --pathspec-from-file",
  );
  const paths = pathsOf(given);
  if (given.has("--dry-run")) return [];
  if (given.has("-a", "--all", "-p", "--patch")) return tree.changed(TRACKED, paths);
  const named = paths.length > 0 ? await tree.changed(TRACKED, paths) : [];
  const takesIndex = given.has("-i", "--include") || (paths.length === 0 && !given.has("-o", "--only"));
  return takesIndex ? [...named, ...(await tree.staged())] : named;
};

const stash: Reach = (tree, words) => {
  const [first = "-"] = words;
  if (!/^(?:-|push$|save$)/.test(first)) return [];
  const given = readArguments(first.startsWith("-") ? words : words.slice(1), "-m --message --pathspec-from-file");
  const paths = first === "save" ? [] : pathsOf(given);
  if (given.has("-a", "--all", "-u", "--include-untracked")) return tree.changed(NOT_IGNORED, paths);
  return tree.changed(given.has("-S", "--staged") ? STAGED : TRACKED, paths);
};

/** Git takes uncommitted work along to another branch, or refuses to move, unless it is forced. */
function moveTo(tree: Listing, { has }: Arguments): Promise<string[]> | string[] {
  return has("-f", "--force", "--discard-changes") ? tree.changed(TRACKED) : [];
}

const checkout: Reach = async (tree, words) => {
  const given = readArguments(words, "-b -B --orphan --pathspec-from-file");
  const operands = pathsOf(given);
  const [first, ...rest] = operands;
  if (first === undefined) return moveTo(tree, given);
  const hasRevision = given.dashesAt === undefined ? await tree.isRevision(first) : given.dashesAt > 0;
  if (hasRevision) return rest.length > 0 ? tree.differing(first, rest) : moveTo(tree, given);
  // A word that is neither a commit nor a file names a remote branch.
  const isBranch = given.dashesAt === undefined && rest.length === 0 && (await tree.tracked(operands)).length === 0;
  return isBranch ? moveTo(tree, given) : tree.changed(UNSTAGED, operands);
};

const restore: Reach = (tree, words) => {
  const given = readArguments(words, "-s --source --pathspec-from-file");
  const isStaged = given.has("-S", "--staged");
  // Unstaging loses nothing, and is how an agent gets another's file out of its commit.
  if (isStaged && !given.has("-W", "--worktree")) return [];
  const source = given.value("-s", "--source") ?? (isStaged ? "HEAD" : undefined);
  return source === undefined ? tree.changed(UNSTAGED, pathsOf(given)) : tree.differing(source, pathsOf(given));
};

const reset: Reach = (tree, words) => {
  const { has } = readArguments(words);
  return has("--hard") ? tree.changed(TRACKED) : has("--merge") ? tree.staged() : [];
};

const clean: Reach = (tree, words) => {
  const given = readArguments(words, "-e --exclude");
  // Ignored files are nobody's work, and what an exclusion spares is not known.
  if (given.has("-n", "--dry-run", "-X", "-e", "--exclude")) return [];
  return tree.changed(/^\?/, given.operands.length > 0 ? given.operands : ["."]);
};

const removeOrMove: Reach = (tree, words) => {
  const given = readArguments(words);
  return given.has("-n", "--dry-run", "--cached") || given.operands.length === 0 ? [] : tree.tracked(given.operands);
};

/** Going back resets every file in a rebase, and only what is staged in a merge. */
const integrate =
  (name: string): Reach =>
  async (tree, words) => {
    const { has } = readArguments(words);
    if (has("--abort", "--skip")) return name === "rebase" ? tree.changed(TRACKED) : tree.staged();
    if (has("--no-autostash", "--continue", "--quit") || name === "cherry-pick" || name === "revert") return [];
    const rebases =
      name === "rebase" || (name === "pull" && (has("-r", "--rebase") || (await tree.isSet("pull.rebase"))));
    const stashes = has("--autostash") || (await tree.isSet(`${rebases ? "rebase" : "merge"}.autoStash`));
    return stashes ? tree.changed(TRACKED) : [];
  };

const INTEGRATING = ["pull", "merge", "rebase", "cherry-pick", "revert"];

const COMMANDS = new Map<string, Reach>([
  ...Object.entries({ add, stage: add, commit, stash, checkout, restore, reset, clean }),
  ["switch", (tree, words) => moveTo(tree, readArguments(words, "-c -C --create --force-create --orphan"))],
  ...["rm", "mv"].map((name) => [name, removeOrMove] as const),
  ...INTEGRATING.map((name) => [name, integrate(name)] as const),
]);

export const isGuarded = (subcommand: string): boolean => COMMANDS.has(subcommand);

/** What `git WORDS` does to the files that it reaches. */
export function threatOf([subcommand = "", ...words]: readonly string[]): Threat {
  if (/^(?:add|stage|commit)$/.test(subcommand)) return "commit";
  const stashes = INTEGRATING.includes(subcommand) && !readArguments(words).has("--abort", "--skip");
  return subcommand === "stash" || stashes ? "stash" : "discard";
}

/** Whether `git WORDS` takes files out of the index, and leaves them in the tree. */
export const resetsIndex = ([subcommand, ...words]: readonly string[]): boolean =>
  subcommand === "reset"
    ? !words.includes("--soft")
    : subcommand === "restore" && readArguments(words).has("-S", "--staged");

/** The files, relative to the repository's root, that `git WORDS` would reach if run in `cwd` now. */
export async function gitReach(
  cwd: string,
  [subcommand = "", ...words]: string[],
  known: Known = {},
): Promise<string[]> {
  if (words.includes("--help") || words.includes("-h")) return [];
  return (await COMMANDS.get(subcommand)?.(new Listing(cwd, known), words)) ?? [];
}
