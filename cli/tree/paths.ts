// Which repository a path lies in, and how it is spelt as a claim's resource. Nothing here runs git.
import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { fromPasted } from "../../lib/resources/pasted.ts";
import { isName } from "../../schema/claims.ts";

export interface Repository {
  /** The top folder of this worktree. */
  root: string;
  /** This worktree's own git folder. */
  gitDir: string;
  /** The git folder that all worktrees of the repository share. */
  commonDir: string;
}

const LINE_RANGE = /#L\d+(?:-L?\d+)?$/;
const GLOB_SIGN = /[*?{]/;
const SIGN_IN_NAME = /[*\p{Cc}]|\{(?=.*,.*\})|#(?=L\d+(?:-L?\d+)?$)|(?<=^[a-z]):(?=\/)/gisu;

/** Follows links and mends the case of letters, as far as the path exists. */
export function realPath(path: string): string {
  const missing: string[] = [];
  for (let known = path; dirname(known) !== known; known = dirname(known)) {
    try {
      return join(realpathSync.native(known), ...missing.reverse());
    } catch {
      missing.push(basename(known));
    }
  }
  return path;
}

/** The folder that one of git's one-line files points to. */
function followPointer(file: string): string | undefined {
  try {
    const target = readFileSync(file, "utf8")
      .trim()
      .replace(/^gitdir:\s*/, "");
    return realPath(resolve(dirname(file), target));
  } catch {
    return undefined;
  }
}

/** The repositories that hold a real path, innermost first: a submodule comes before the one that it is in. */
function* repositoriesAround(path: string): Generator<Repository> {
  for (let root = path; ; root = dirname(root)) {
    const dotGit = join(root, ".git");
    if (existsSync(dotGit)) {
      const gitDir = followPointer(dotGit) ?? realPath(dotGit);
      yield { root, gitDir, commonDir: followPointer(join(gitDir, "commondir")) ?? gitDir };
    }
    if (dirname(root) === root) return;
  }
}

/** The git worktree that holds `folder`, if any. */
export function findRepository(folder: string = process.cwd()): Repository | undefined {
  return repositoriesAround(realPath(resolve(folder))).next().value;
}

/** Where paths start: at the worktree's top or, in a submodule, at that of the repository which has it. */
function outermost(path: string): Repository | undefined {
  let found: Repository | undefined;
  for (const repository of repositoriesAround(path)) {
    if (found && !found.gitDir.startsWith(join(repository.gitDir, "modules") + sep)) break;
    found = repository;
  }
  return found;
}

/** The top of the tree that claims on files in `folder` belong to. */
export const topOf = (folder: string): string | undefined => outermost(realPath(resolve(folder)))?.root;

/** Git sets this where the file system takes `Button.tsx` and `button.tsx` for one file. */
function ignoresCase(root: string): boolean {
  try {
    const config = readFileSync(join(outermost(root)?.commonDir ?? root, "config"), "utf8");
    return /^\s*ignorecase\s*=\s*(?:true|yes|on|1)\s*$/im.test(config);
  } catch {
    return false;
  }
}

/** A resource's spellings where case does not count: as it is on disk, and in lower case too if it is not there yet. */
export function spellingsOf(resource: string, root: string): string[] {
  if (!ignoresCase(root)) return [resource];
  const lines = LINE_RANGE.exec(resource)?.[0] ?? "";
  const segments = resource.slice(0, resource.length - lines.length).split("/");
  for (const [at, segment] of segments.entries()) {
    if (segment === ".") continue;
    const folder = join(root, ...segments.slice(0, at));
    const names = existsSync(`${folder}/.`) ? readdirSync(folder) : [];
    const found = names.includes(segment)
      ? segment
      : names.find((name) => name.toLowerCase() === segment.toLowerCase());
    if (found === undefined) {
      const spelt = segments.join("/");
      return [...new Set([spelt + lines, spelt.toLowerCase() + lines])];
    }
    segments[at] = found;
  }
  return [segments.join("/") + lines];
}

function rootFor(path: string, cwd: string): string {
  const here = realPath(resolve(cwd));
  const home = outermost(here);
  if (!home) return here;
  for (const { root, commonDir } of repositoriesAround(path)) if (commonDir === home.commonDir) return root;
  return home.root;
}

/** Resources have no escapes, so a letter of a file's name that would be read as a sign becomes `?`, which matches it. */
const literally = (path: string): string => path.replace(SIGN_IN_NAME, "?");

/**
 * A file's resource: its path from the top of the repository that `cwd` is in, through whichever of that
 * repository's worktrees. Outside git, `cwd` is the top. Undefined for a file that lies elsewhere.
 */
export function fileResource(file: string, cwd: string = process.cwd()): string | undefined {
  const path = realPath(resolve(cwd, file.replaceAll("\\", "/")));
  const inner = relative(rootFor(path, cwd), path);
  const segments = inner.split(sep);
  return segments[0] === ".." || isAbsolute(inner) ? undefined : literally(segments.join("/")) || ".";
}

/** The folder that a relative path is meant from: `cwd`, or else the top if more of the path exists from there. */
export function startOf(path: string, cwd: string): string {
  const top = /^\.\.?(?:\/|$)/.test(path) || isAbsolute(path) ? undefined : topOf(cwd);
  const segments = path.split("/");
  const depthFrom = (folder: string): number =>
    segments.findLastIndex((_, at) => existsSync(join(folder, ...segments.slice(0, at + 1))));
  return top !== undefined && segments.length > 1 && depthFrom(top) > depthFrom(cwd) ? top : cwd;
}

/**
 * A resource as a person or an agent in `cwd` spells it. A single word that names no file there, such as
 * `deploy`, is a name, and the same in every folder. All else is a path or a glob. It starts at `cwd`, unless it
 * leads somewhere only from the repository's top, as the paths do that the hub answers with.
 */
export function toResource(pasted: string, given: string = process.cwd()): string {
  const text = existsSync(resolve(given, pasted)) ? pasted : fromPasted(pasted);
  const spelt = text.replaceAll("\\", "/");
  const lines = LINE_RANGE.exec(spelt)?.[0] ?? "";
  const path = spelt.slice(0, spelt.length - lines.length);
  if (path === "" || (isName(spelt) && !existsSync(join(given, path)))) return text;
  const cwd = startOf(path, given);

  // Only the plain folders in front are looked up. A folder on the way to the repository may look like a glob.
  const segments = path.split("/");
  let plainCount = segments.findIndex(
    (segment, at) => GLOB_SIGN.test(segment) && !existsSync(resolve(cwd, segments.slice(0, at + 1).join("/"))),
  );
  if (plainCount < 0) plainCount = segments.length - (path.endsWith("/") ? 1 : 0);
  const front = fileResource(plainCount > 0 ? `${segments.slice(0, plainCount).join("/")}/` : ".", cwd);
  if (front === undefined)
    throw new Error(`${JSON.stringify(text)} lies outside the repository, so it cannot be claimed.`);
  const resource = [front, ...segments.slice(plainCount)].join("/").replace(/^\.\/(?=.)/, "") + lines;
  return isName(resource) ? `./${resource}` : resource;
}
