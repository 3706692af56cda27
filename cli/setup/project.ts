import { isAbsolute, relative, resolve } from "node:path";
import { git } from "../tree/git.ts";

/** A git worktree that is, or may be, set up. */
export interface Project {
  root: string;
  commonDir: string;
  /** Where git looks for its hooks. */
  hooksFolder: string;
}

export function isWithin(folder: string, path: string): boolean {
  const rest = relative(folder, path);
  return !rest.startsWith("..") && !isAbsolute(rest);
}

const ask = (args: string[]): Promise<string | undefined> =>
  git(process.cwd(), args).then(
    (text) => text.replace(/\r?\n$/, ""),
    () => undefined,
  );

/** The worktree that holds the current folder, if any. */
export async function findProject(): Promise<Project | undefined> {
  const options = [["--show-toplevel"], ["--git-common-dir"], ["--git-path", "hooks"]];
  const [root, commonDir, hooksFolder] = await Promise.all(options.map((option) => ask(["rev-parse", ...option])));
  if (!root || !commonDir || !hooksFolder) return undefined;
  return { root: resolve(root), commonDir: resolve(commonDir), hooksFolder: resolve(hooksFolder) };
}

/** The repository's other worktrees, the main one first. */
export async function otherTrees({ root }: Project): Promise<string[]> {
  const listing = (await ask(["worktree", "list", "--porcelain"])) ?? "";
  return Array.from(listing.matchAll(/^worktree (.*)$/gm), ([, path = ""]) => resolve(path)).filter(
    (path) => path !== root,
  );
}

const GIT_HOOKS_KEY = "signalbox.gitHooks";

/** False after `setup --no-git-hook`, so that `doctor` does not miss them. */
export const wantsGitHooks = async (): Promise<boolean> => (await ask(["config", "--bool", GIT_HOOKS_KEY])) !== "false";

export async function setWantsGitHooks(isWanted: boolean): Promise<void> {
  if (isWanted !== (await wantsGitHooks())) {
    await ask(["config", ...(isWanted ? ["--unset", GIT_HOOKS_KEY] : [GIT_HOOKS_KEY, "false"])]);
  }
}
