// Which files a folder has, for an index.
import { readdirSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { INDEX_LIMITS } from "../../schema/find.ts";
import { gitPaths } from "../tree/git.ts";
import { findRepository } from "../tree/paths.ts";

const SKIPPED_FOLDERS = new Set([".git", "node_modules"]);

/** What git tracks or would track, without what has been deleted since. */
async function gitFiles(root: string): Promise<string[]> {
  const list = (...flags: string[]): Promise<string[]> => gitPaths(root, ["ls-files", "-z", ...flags]);
  const [tracked, untracked, deleted] = await Promise.all([
    list("--recurse-submodules"),
    list("--others", "--exclude-standard"),
    list("--deleted"),
  ]).catch(({ code, killed, message }) => {
    const cause = code === "ENOENT" ? "git is not installed" : killed ? "git took too long" : message.trim();
    throw new Error(`Cannot list the files of ${root} (${cause}). Give a list of your own with --from.`);
  });
  const files = new Set([...tracked, ...untracked]);
  for (const file of deleted) files.delete(file);
  return [...files];
}

function walk(root: string, prefix: string, files: string[]): string[] {
  for (const entry of readdirSync(join(root, prefix), { withFileTypes: true })) {
    if (!entry.isDirectory()) files.push(prefix + entry.name);
    else if (!SKIPPED_FOLDERS.has(entry.name)) walk(root, `${prefix}${entry.name}/`, files);
    if (files.length > INDEX_LIMITS.candidates) {
      throw new Error(`${root} has more than the limit of ${INDEX_LIMITS.candidates.toLocaleString("en-US")} files.`);
    }
  }
  return files;
}

export interface Source {
  name: string;
  files(): Promise<string[]>;
}

/** The repository that holds a folder, or else the folder itself. All worktrees of a repository have its name. */
export function sourceAt(folder: string): Source {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`${folder} is not a folder.`);
  const repository = findRepository(folder);
  if (!repository) return { name: basename(resolve(folder)), files: async () => walk(folder, "", []) };
  const { root, commonDir } = repository;
  return { name: basename(basename(commonDir) === ".git" ? dirname(commonDir) : root), files: () => gitFiles(root) };
}
