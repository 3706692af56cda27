// Asks the hub whose claims stand on files, and words the answer.
import type { Client } from "../../lib/client/index.ts";
import { CLAIM_LIMITS, type Conflict, isName } from "../../schema/claims.ts";
import type { Scope, Target } from "./scope.ts";

const MAX_SHOWN = 8;

/** The targets of each tree, in calls of a size that the hub takes. */
export function inCalls(targets: readonly Target[]): { scope: Scope; root: string; resources: string[] }[] {
  const byTree = new Map<string, { first: Target; resources: Set<string> }>();
  for (const target of targets) {
    const group = byTree.get(target.tree) ?? { first: target, resources: new Set() };
    byTree.set(target.tree, group);
    group.resources.add(isName(target.resource) ? `./${target.resource}` : target.resource);
  }
  const size = CLAIM_LIMITS.resourcesPerCall;
  return [...byTree.values()].flatMap(({ first: { repository, tree, root }, resources }) =>
    Array.from({ length: Math.ceil(resources.size / size) }, (_, at) => ({
      scope: { repository, tree },
      root,
      resources: [...resources].slice(at * size, (at + 1) * size),
    })),
  );
}

/**
 * The claims on `targets` of agents other than `own`. One who only waits in the queue has no work yet. With
 * `isInThisTree`, claims that were made in other trees are left out, as no git command here can harm their work.
 */
export async function claimsOfOthers(
  client: Client,
  targets: readonly Target[],
  own: readonly string[],
  isInThisTree: boolean,
): Promise<Conflict[]> {
  const isForeign = ({ agent, claim_id }: Conflict): boolean => claim_id !== null && !own.includes(agent);
  const check = async (scope: Scope, resources: string[]): Promise<Conflict[]> => {
    const { conflicts } = await client.call("claims.check", { ...scope, resources, this_tree: isInThisTree });
    const foreign = conflicts.filter(isForeign);
    // A full answer may have had no room for the ones that matter.
    if (foreign.length > 0 || conflicts.length < CLAIM_LIMITS.conflicts || resources.length === 1) return foreign;
    const half = Math.ceil(resources.length / 2);
    return [...(await check(scope, resources.slice(0, half))), ...(await check(scope, resources.slice(half)))];
  };
  return (await Promise.all(inCalls(targets).map(({ scope, resources }) => check(scope, resources)))).flat();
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
