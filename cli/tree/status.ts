// What git says of a tree's uncommitted files.
import { encodeName, git } from "./git.ts";

export interface StatusEntry {
  path: string;
  /** Git's two letters: the index's, then the working tree's. `??` is an untracked file. */
  letters: string;
  /** The file in the present commit. */
  head: { blob: string; mode: number } | undefined;
}

export interface Status {
  files: StatusEntry[];
  /** Submodules that hold uncommitted work. */
  submodules: string[];
}

const SUBMODULE_MODE = "160000";
/** For an ordinary and an unmerged entry: how many fields come before the path, and which are HEAD's mode and blob. */
const FIELDS = { 1: { count: 8, mode: 3, blob: 6 }, u: { count: 10, mode: 4, blob: 8 } } as const;

export async function readStatus(root: string): Promise<Status> {
  const output = await git(root, ["status", "--porcelain=v2", "-z", "--no-renames", "-uall"]);
  const files = new Map<string, StatusEntry>();
  const submodules: string[] = [];
  for (const line of output.split("\0")) {
    const kind = line[0];
    // A name that ends in a slash is a repository of its own. A file that left only the index is listed twice.
    if (kind === "?" && !line.endsWith("/") && !files.has(line.slice(2))) {
      files.set(line.slice(2), { path: line.slice(2), letters: "??", head: undefined });
    }
    if (kind !== "1" && kind !== "u") continue;
    const at = FIELDS[kind];
    const fields = line.split(" ");
    const path = fields.slice(at.count).join(" ");
    const [letters = "", sub = "", mode = "", blob = ""] = [fields[1], fields[2], fields[at.mode], fields[at.blob]];
    if (sub.startsWith("S") || mode === SUBMODULE_MODE) {
      if (/[MU]/.test(sub)) submodules.push(path);
      continue;
    }
    const head = /^0+$/.test(blob) ? undefined : { blob, mode: Number.parseInt(mode, 8) };
    files.set(path, { path, letters: letters.replaceAll(".", " "), head });
  }
  return { files: [...files.values()], submodules };
}

/** Looks files up in a commit, which takes no index and so no time that grows with the repository. */
export async function entriesIn(
  root: string,
  commit: string,
  paths: readonly string[],
): Promise<Map<string, { blob: string; mode: number }>> {
  const args = ["--literal-pathspecs", "ls-tree", "-z", "--full-tree", commit, "--", ...paths];
  // 128: there is no commit yet.
  const output = paths.length === 0 ? "" : await git(root, args, { maxCode: 128 });
  return new Map(
    Array.from(output.matchAll(/(\d+) blob (\w+)\t([^\0]*)\0/g), ([, mode = "", blob = "", path = ""]) => [
      path,
      { blob, mode: Number.parseInt(mode, 8) },
    ]),
  );
}

/** Those of `paths` that match an ignore rule. A file that is tracked all the same is for the caller to tell. */
export async function matchIgnored(root: string, paths: readonly string[]): Promise<Set<string>> {
  if (paths.length === 0) return new Set();
  const input = encodeName(paths.map((path) => `./${path}\0`).join(""));
  // 128: a path lies beyond a link.
  const output = await git(root, ["check-ignore", "--no-index", "--stdin", "-z"], { input, maxCode: 128 });
  return new Set(output.split("\0").map((path) => path.slice(2)));
}

export interface Difference {
  path: string;
  before: string | null;
  after: string | null;
  mode: number;
}

/** Reads the output of `--raw -z --no-abbrev --no-renames`. Submodules are left out. */
export function parseRaw(output: string): Difference[] {
  const orNull = (blob: string): string | null => (/^0+$/.test(blob) ? null : blob);
  return Array.from(output.matchAll(/:(\d+) (\d+) (\w+) (\w+) \w+\0([^\0]*)\0/g))
    .filter(([, from, to]) => from !== SUBMODULE_MODE && to !== SUBMODULE_MODE)
    .map(([, , mode = "", before = "", after = "", path = ""]) => ({
      path,
      before: orNull(before),
      after: orNull(after),
      mode: Number.parseInt(mode, 8),
    }));
}

/** With an empty `from`, it is what the commit `to` itself has changed. */
export const diffCommits = async (root: string, from: string, to: string): Promise<Difference[]> =>
  parseRaw(await git(root, ["diff-tree", "-r", "--raw", "-z", "--no-abbrev", "--no-renames", from || "--root", to]));
