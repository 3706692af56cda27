// Where a claim is made: in which repository and tree, and on which resources.
import { dirname, join } from "node:path";
import { isName } from "../../schema/claims.ts";
import { journalAt } from "../tree/journals.ts";
import { fileResource, spellingsOf, topOf, toResource } from "../tree/paths.ts";
import { shortHash } from "../tree/tree.ts";

export interface Scope {
  repository: string;
  tree: string;
}

/** A file as the hub knows it. */
export interface Target extends Scope {
  resource: string;
  /** The top of its tree. */
  root: string;
}

/** Nothing outside git, where a claim counts everywhere. */
export async function scopeAt(folder: string = process.cwd()): Promise<Scope | undefined> {
  const top = topOf(folder);
  const tree = top === undefined ? undefined : journalAt(top)?.tree;
  return tree && { repository: await tree.repository(), tree: tree.id };
}

/** Resources as a person or an agent in `cwd` spells them. */
export function toResources(texts: readonly string[], cwd: string = process.cwd()): string[] {
  const top = topOf(cwd);
  const resources = texts.map((text) => toResource(text, cwd));
  return resources.flatMap((resource) =>
    top === undefined || isName(resource) ? resource : spellingsOf(resource, top),
  );
}

/** The targets of a path, in whichever repository holds it. None for one outside all, and outside `cwd`. */
export async function targetsOf(path: string, cwd: string, isGlob = false): Promise<Target[]> {
  const root = topOf(path) ?? topOf(dirname(path)) ?? cwd;
  const resource = fileResource(path, root);
  if (resource === undefined) return [];
  // Edits outside git belong to their folder, so that they stop nobody in a repository.
  const scope = (await scopeAt(root)) ?? { repository: `folder-${shortHash(root)}`, tree: shortHash(root) };
  const spellings = spellingsOf(isGlob ? toResource(path, root) : resource, root);
  return spellings.map((each) => ({ ...scope, root, resource: each }));
}

/** The targets of paths as git lists them in the tree at `root`, which may be a submodule. */
export async function targetsIn(root: string, paths: readonly string[]): Promise<Target[]> {
  const [top, scope] = [topOf(root), await scopeAt(root)];
  if (top === undefined || !scope) return [];
  // There may be very many, and an ordinary name needs no look at the disk.
  const resourceOf = (path: string): string | undefined =>
    top === root && /^[\w./-]+$/.test(path) ? path : fileResource(join(root, path.toWellFormed()), top);
  return paths.flatMap((path) => resourceOf(path) ?? []).map((resource) => ({ ...scope, root: top, resource }));
}
