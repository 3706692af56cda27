// Which files a git command would take or overwrite. Git itself is asked, so pathspecs mean what they mean to it.
import { git, gitPaths } from "../git.ts";
import { type Arguments, readArguments } from "./options.ts";
import { UNKNOWN } from "./parse.ts";

/** Lists the files of a working tree, relative to its root. A pathspec that only the shell knows may be any file. */
class Tree {
  readonly #cwd: string;

  constructor(cwd: string) {
    this.#cwd = cwd;
  }

  /** Changes that are not committed. `which` tests git's two status letters: the index's, then the tree's. */
  async changed(which: RegExp, paths: string[] = []): Promise<string[]> {
    const untracked = which.test("??") || which.test("!!") ? "-uall" : "-uno";
    const ignored = which.test("!!") ? ["--ignored=matching"] : [];
    const entries = await this.#list(["status", "--porcelain", "--no-renames", untracked, ...ignored], paths);
    return entries.filter((entry) => which.test(entry.slice(0, 2))).map((entry) => entry.slice(3));
  }

  /** Files that are not as they are in a commit. */
  async differing(revision: string, paths: string[] = []): Promise<string[]> {
    if (!(await this.isRevision(revision))) return this.changed(TRACKED, paths);
    const named = revision === "-" ? "@{-1}" : revision;
    return this.#list(["diff", "--name-only", "--no-renames", "--no-relative", named], paths);
  }

  tracked(paths: string[]): Promise<string[]> {
    if (paths.some((path) => path.includes(UNKNOWN))) return this.changed(TRACKED);
    return this.#list(["ls-files", "--full-name"], paths);
  }

  async isRevision(word: string): Promise<boolean> {
    if (word === "-") return true;
    if (word.startsWith("-") || word.includes(UNKNOWN)) return false;
    return git(this.#cwd, ["rev-parse", "--quiet", "--verify", `${word}^{commit}`]).then(Boolean, () => false);
  }

  async #list([command = "", ...options]: string[], paths: string[]): Promise<string[]> {
    const known = paths.some((path) => path.includes(UNKNOWN)) ? [] : paths;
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
const ANY = /^/;

const pathsOf = (given: Arguments): string[] => (given.has("--pathspec-from-file") ? [UNKNOWN] : given.operands);

type Reach = (tree: Tree, words: string[]) => Promise<string[]> | string[];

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
  return takesIndex ? [...named, ...(await tree.changed(STAGED))] : named;
};

const stash: Reach = (tree, words) => {
  const [first = "-"] = words;
  if (!/^(?:-|push$|save$)/.test(first)) return [];
  const given = readArguments(first.startsWith("-") ? words : words.slice(1), "-m --message --pathspec-from-file");
  const paths = first === "save" ? [] : pathsOf(given);
  if (given.has("-a", "--all")) return tree.changed(ANY, paths);
  if (given.has("-u", "--include-untracked")) return tree.changed(NOT_IGNORED, paths);
  return tree.changed(given.has("-S", "--staged") ? STAGED : TRACKED, paths);
};

/** A new branch at the same commit changes no file. Any other move takes everyone's uncommitted work along. */
function moveTo(tree: Tree, { operands, has }: Arguments): Promise<string[]> | string[] {
  return operands.length > 0 || has("-f", "--force", "--discard-changes", "--orphan") ? tree.changed(TRACKED) : [];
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

const reset: Reach = (tree, words) => (readArguments(words).has("--hard", "--merge") ? tree.changed(TRACKED) : []);

const clean: Reach = (tree, words) => {
  const given = readArguments(words, "-e --exclude");
  if (given.has("-n", "--dry-run")) return [];
  const which = given.has("-X") ? /^!/ : given.has("-x") ? /^[?!]/ : /^\?/;
  return tree.changed(which, given.operands.length > 0 ? given.operands : ["."]);
};

const removeOrMove: Reach = (tree, words) => {
  const given = readArguments(words);
  return given.has("-n", "--dry-run") || given.operands.length === 0 ? [] : tree.tracked(given.operands);
};

const stashesOrAborts: Reach = (tree, words) =>
  readArguments(words).has("--autostash", "--abort", "--skip") ? tree.changed(TRACKED) : [];

const COMMANDS = new Map<string, Reach>([
  ...Object.entries({ add, stage: add, commit, stash, checkout, restore, reset, clean }),
  ["switch", (tree, words) => moveTo(tree, readArguments(words, "-c -C --create --force-create --orphan"))],
  ...["rm", "mv"].map((name) => [name, removeOrMove] as const),
  ...["pull", "merge", "rebase", "cherry-pick", "revert"].map((name) => [name, stashesOrAborts] as const),
]);

export const isGuarded = (subcommand: string): boolean => COMMANDS.has(subcommand);

/** The files, relative to the repository's root, that `git WORDS` would reach if run in `cwd` now. */
export async function gitReach(cwd: string, [subcommand = "", ...words]: string[]): Promise<string[]> {
  if (words.includes("--help") || words.includes("-h")) return [];
  return (await COMMANDS.get(subcommand)?.(new Tree(cwd), words)) ?? [];
}

export const uncommitted = (cwd: string): Promise<string[]> => new Tree(cwd).changed(NOT_IGNORED);
