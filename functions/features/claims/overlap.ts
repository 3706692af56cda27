// Who asks for which resources, and the index that finds the claims and waiters that overlap them.
import { type Resource, ResourceIndex, type WorkBudget } from "../../../lib/resources/index.ts";
import { CLAIM_LIMITS, type ClaimMode, type ClaimScope } from "../../../schema/claims.ts";
import { Refusal } from "../../../schema/errors.ts";

/** Who holds or wants a claim: an agent or, for a tied claim, one client of that agent. */
export interface Holder {
  agentId: string;
  agentName: string;
  client: string | null;
}

/** What a holder asks for. */
export interface ClaimRequest extends Holder {
  mode: ClaimMode;
  wanted: readonly Resource[];
  scope: ClaimScope | null;
}

/** An agent is never in its own way, but two of its clients that each tie a claim are in each other's. */
export const isSameHolder = (a: Holder, b: Holder): boolean =>
  a.agentId === b.agentId && (a.client === null || b.client === null || a.client === b.client);

/** Equal for requests that one claim fulfils alike. */
export const signatureOf = (
  { agentId, client, mode, scope }: Omit<ClaimRequest, "wanted">,
  resources: readonly string[],
): string => [agentId, client, mode, scope?.repository, scope?.tree, ...resources.toSorted()].join("\n");

export const textsOf = (resources: readonly Resource[]): string[] => resources.map(({ text }) => text);

export interface Overlap<Entry> {
  entry: Entry;
  resource: Resource;
  wanted: Resource;
}

/** A claim or a waiter, and where it was made. */
type Scoped = { scope: ClaimScope | null; automatic?: boolean };

export const isInOtherTree = ({ scope }: Scoped, asked: ClaimScope | null): boolean =>
  scope?.tree !== undefined && asked?.tree !== undefined && scope.tree !== asked.tree;

/** Whether an entry and a request are about the same files. A tree is itself even after its repository is renamed. */
export const isSameRepository = ({ scope }: Scoped, asked: ClaimScope | null): boolean =>
  !scope || !asked || scope.repository === asked.repository || (scope.tree !== undefined && scope.tree === asked.tree);

/** Those of `overlaps` that count where the request is made. An edit never blocks another tree, and a name does. */
export function* inScope<Entry extends Scoped>(
  overlaps: Iterable<Overlap<Entry>>,
  asked: ClaimScope | null,
): Generator<Overlap<Entry>, void> {
  for (const overlap of overlaps) {
    const { entry, resource, wanted } = overlap;
    if (entry.automatic && isInOtherTree(entry, asked)) continue;
    const areNames = entry.scope?.names?.includes(resource.text) && asked?.names?.includes(wanted.text);
    if (areNames || isSameRepository(entry, asked)) yield overlap;
  }
}

/** Claims or waiters, by their resources. Each mode has its own index, so a reader never looks at other readers. */
export class OverlapIndex<Entry extends { mode: ClaimMode }> {
  readonly #byMode = { exclusive: new ResourceIndex<Entry>(), shared: new ResourceIndex<Entry>() };

  /** Patterns of every possible shape would cost far more memory than their length shows. */
  requireRoomFor({ mode, wanted }: Pick<ClaimRequest, "mode" | "wanted">): void {
    if (this.#byMode[mode].columnsWith(wanted) <= CLAIM_LIMITS.shapeSegments) return;
    const limit = `the limit of ${CLAIM_LIMITS.shapeSegments.toLocaleString("en-US")} segments in globs of distinct shapes`;
    throw new Refusal("VALIDATION_ERROR", `The claims would be over ${limit}. Use simpler globs.`);
  }

  add(entry: Entry, resources: readonly Resource[]): void {
    for (const resource of resources) this.#byMode[entry.mode].add(resource, entry);
  }

  remove(entry: Entry, resources: readonly Resource[]): void {
    for (const resource of resources) this.#byMode[entry.mode].remove(resource, entry);
  }

  /** The entries that `counts` accepts and that cannot stand beside the request, lazily. */
  *against(
    request: Pick<ClaimRequest, "mode" | "wanted">,
    counts: (entry: Entry) => boolean,
    budget: WorkBudget,
  ): Generator<Overlap<Entry>, void> {
    const { exclusive, shared } = this.#byMode;
    for (const wanted of request.wanted) {
      for (const index of request.mode === "shared" ? [exclusive] : [exclusive, shared]) {
        for (const { resource, value } of index.overlapping(wanted, counts, budget)) {
          yield { entry: value, resource, wanted };
        }
      }
    }
  }
}
