import { createHash } from "node:crypto";
import { hostname } from "node:os";
import { basename, dirname } from "node:path";
import type { Client } from "../../lib/client/index.ts";
import { CLAIM_LIMITS, type Conflict } from "../../schema/claims.ts";
import { fileResource, findRepository, toResource } from "../tree/paths.ts";

const MAX_SHOWN = 8;
const EDITING = /^editing in .* \([0-9a-f]{6}\)$/;

export const tagOf = (text: string): string => createHash("sha256").update(text).digest("hex").slice(0, 6);

/** The top of the working tree that holds `folder`. Outside git, `otherwise` is the top. */
export const treeOf = (folder: string, otherwise = folder): string => findRepository(folder)?.root ?? otherwise;

/** The reason of a claim that an edit makes. It names the working tree, which is where that work can be harmed. */
export const editingIn = (tree: string): string =>
  `editing in ${basename(tree)
    .replace(/[^\p{L}\p{N}._-]+/gu, "-")
    .slice(0, 60)
    .toWellFormed()} (${tagOf(`${hostname()}:${tree}`)})`;

export const inChunks = (resources: readonly string[]): string[][] =>
  Array.from({ length: Math.ceil(resources.length / CLAIM_LIMITS.resourcesPerCall) }, (_, at) =>
    resources.slice(at * CLAIM_LIMITS.resourcesPerCall, (at + 1) * CLAIM_LIMITS.resourcesPerCall),
  );

/** The resource of a path, in whichever repository holds it. Nothing for one outside all, and outside `cwd`. */
export function resourceOf(path: string, cwd: string, isGlob = false): string | undefined {
  if (path.startsWith("/dev/")) return undefined;
  const root = treeOf(dirname(path), cwd);
  const resource = fileResource(path, root);
  return resource !== undefined && isGlob ? toResource(path, root) : resource;
}

/** The resources of paths as git lists them in `cwd`'s repository. */
export function gitResources(cwd: string, paths: readonly string[]): string[] {
  const root = treeOf(cwd);
  const top = fileResource(root, root) ?? ".";
  // There may be very many, and an ordinary name needs no look at the disk.
  return paths.flatMap((path) => (top === "." && /^[\w./-]+$/.test(path) ? path : (fileResource(path, root) ?? [])));
}

/**
 * The claims on `resources` that may stand for work in `tree` by agents other than `own`. One who only waits in the
 * queue has no work yet, and an edit in another worktree or on another machine is out of reach from here.
 */
export async function claimsOfOthers(
  client: Client,
  tree: string,
  resources: readonly string[],
  own: string[],
): Promise<Conflict[]> {
  const here = editingIn(tree);
  const isForeign = ({ agent, claim_id, reason }: Conflict): boolean =>
    claim_id !== null && !own.includes(agent) && (reason === here || !EDITING.test(reason ?? ""));
  const check = async (some: string[]): Promise<Conflict[]> => {
    const { conflicts } = await client.call("claims.check", { resources: some });
    const foreign = conflicts.filter(isForeign);
    // A full answer may have had no room for the ones that matter.
    if (foreign.length > 0 || conflicts.length < CLAIM_LIMITS.conflicts || some.length === 1) return foreign;
    const half = Math.ceil(some.length / 2);
    return [...(await check(some.slice(0, half))), ...(await check(some.slice(half)))];
  };
  return (await Promise.all(inChunks([...new Set(resources)]).map(check))).flat();
}

function describeConflict({ wanted, resource, agent, reason, expires_at, claim_id }: Conflict): string {
  const under = resource === wanted ? "" : ` (as ${resource})`;
  const why = reason ? `, who says ${JSON.stringify(reason)}` : "";
  if (claim_id === null) return `- ${wanted}${under} goes next to ${agent}${why}`;
  return `- ${wanted}${under} is claimed until ${expires_at} UTC by ${agent}${why}`;
}

export function describeConflicts(conflicts: readonly Conflict[]): string {
  const more = conflicts.length > MAX_SHOWN ? ["- and more"] : [];
  return [...conflicts.slice(0, MAX_SHOWN).map(describeConflict), ...more].join("\n");
}
