// Who is in whose way: the holders, the queue, and the cycles of those who wait for each other.
import { WorkBudget } from "../../../lib/resources/index.ts";
import { CLAIM_LIMITS, type Conflict } from "../../../schema/claims.ts";
import { Refusal } from "../../../schema/errors.ts";
import { formatTime, MINUTE_MS, SECOND_MS } from "../../../schema/time.ts";
import type { Context } from "../../kernel/feature.ts";
import { type ClaimRow, Claims } from "./claims.ts";
import { type ClaimRequest, type Holder, inScope, isInOtherTree, isSameHolder, type Overlap } from "./overlap.ts";
import { Queue, type Waiter } from "./queue.ts";

export type Blocker = Overlap<ClaimRow | Waiter>;

export const toConflict = ({ entry, resource, wanted }: Blocker): Conflict => ({
  agent: entry.agentName,
  resource: resource.text,
  reason: entry.reason,
  expires_at: formatTime("id" in entry ? entry.expiresAt : entry.until),
  mode: entry.mode,
  wanted: wanted.text,
  claim_id: "id" in entry ? entry.id : null,
});

function firstOf<Item>(items: Iterable<Item>, max: number): Item[] {
  const taken: Item[] = [];
  for (const item of items) if (taken.push(item) === max) break;
  return taken;
}

/** One look at what stands against one request. All of its searches share one limit of work. */
export class Contention {
  readonly #claims: Claims;
  readonly #queue: Queue;
  readonly #request: ClaimRequest;
  readonly #now: number;
  readonly #budget: WorkBudget;
  /** For each waiter that has been followed, whether it waits for the request's holder. */
  readonly #awaitsUs = new Map<Waiter, boolean>();

  constructor(ctx: Context, request: ClaimRequest, budget = new WorkBudget()) {
    this.#claims = ctx.use(Claims);
    this.#queue = ctx.hub.memory.get(Queue);
    this.#request = request;
    this.#now = ctx.now;
    this.#budget = budget;
  }

  /** The claims in its way. */
  held(max: number = CLAIM_LIMITS.conflicts): Overlap<ClaimRow>[] {
    return firstOf(this.#holders(this.#request), max);
  }

  /** The claims in its way, except those that were made in other trees. */
  heldHere(): Overlap<ClaimRow>[] {
    const isHere = (claim: ClaimRow): boolean => !isInOtherTree(claim, this.#request.scope);
    return firstOf(this.#holders(this.#request, isHere), CLAIM_LIMITS.conflicts);
  }

  /** The claims in its way or, if there are none, the waiters who come first. */
  blockers(max: number = CLAIM_LIMITS.conflicts): Blocker[] {
    const held = this.held(max);
    return held.length > 0 || this.#queue.isEmpty ? held : firstOf(this.#waitersFirst(), max);
  }

  /**
   * The waiters of a cycle that this request would close: it waits for the first, and the last waits for it.
   * Only holders make one, because the queue lets a request pass those who wait for it.
   */
  deadlock(): Waiter[] | undefined {
    if (this.#queue.isEmpty || !this.#holdsAny) return undefined;
    const paths = new Map<ClaimRequest, Waiter[]>([[this.#request, []]]);
    for (const [request, path] of paths) {
      for (const { entry } of this.#holders(request)) {
        if (isSameHolder(entry, this.#request)) return path;
        for (const next of this.#waitsOf(entry)) if (!paths.has(next)) paths.set(next, [...path, next]);
      }
    }
    return undefined;
  }

  get #holdsAny(): boolean {
    return this.#claims.of(this.#request.agentId).size > 0;
  }

  #holders(request: ClaimRequest, counts = (_: ClaimRow): boolean => true): Iterable<Overlap<ClaimRow>> {
    const isForeign = (claim: ClaimRow): boolean => !isSameHolder(claim, request) && counts(claim);
    return inScope(this.#claims.index.overlaps.against(request, isForeign, this.#budget), request.scope);
  }

  #waitsOf(holder: Holder): Waiter[] {
    return [...this.#queue.of(holder.agentId)].filter((each) => each.until > this.#now && isSameHolder(each, holder));
  }

  #ahead(request: ClaimRequest, position: number): Iterable<Overlap<Waiter>> {
    const isAhead = (other: Waiter): boolean =>
      other.position < position && other.until > this.#now && !isSameHolder(other, request);
    return inScope(this.#queue.overlaps.against(request, isAhead, this.#budget), request.scope);
  }

  /** A waiter who cannot be served before this holder is done gains nothing by holding it up. */
  *#waitersFirst(): Generator<Overlap<Waiter>, void> {
    for (const overlap of this.#ahead(this.#request, this.#queue.positionOf(this.#request, this.#now))) {
      if (!this.#holdsAny || !this.#isAwaitedBy(overlap.entry)) yield overlap;
    }
  }

  /** Whether `start` waits for a claim of this holder's, by itself or through others. */
  #isAwaitedBy(start: Waiter): boolean {
    const reached = new Set([start]);
    for (const waiter of reached) {
      const known = this.#awaitsUs.get(waiter);
      if (known === false) continue;
      const holders = known ? [] : [...this.#holders(waiter)];
      if (known || holders.some(({ entry }) => isSameHolder(entry, this.#request))) {
        this.#awaitsUs.set(start, true);
        return true;
      }
      for (const { entry } of holders) for (const next of this.#waitsOf(entry)) reached.add(next);
      for (const { entry } of this.#ahead(waiter, waiter.position)) reached.add(entry);
    }
    for (const waiter of reached) this.#awaitsUs.set(waiter, false);
    return false;
  }
}

const MAX_TOLD = 3;

function spellSpan(ms: number): string {
  if (ms < 2 * MINUTE_MS) return `${Math.ceil(ms / SECOND_MS)} s`;
  const minutes = Math.round(ms / MINUTE_MS);
  return minutes < 120 ? `${minutes} min` : `${Math.round(minutes / 60)} h`;
}

function sentence(blocker: Blocker, now: number): string {
  const { agent, resource, wanted, reason, expires_at, mode } = toConflict(blocker);
  const what = `"${resource}"${resource === wanted ? "" : `, which overlaps "${wanted}",`}`;
  const why = reason ? ` Reason: ${JSON.stringify(reason)}.` : "";
  const { entry } = blocker;
  if (!("id" in entry)) return `${agent} waits for ${what} and comes first.${why}`;
  const verb = mode === "shared" ? "shares" : "holds";
  return `${agent} ${verb} ${what} until ${expires_at} UTC (${spellSpan(entry.expiresAt - now)} from now).${why}`;
}

function cycleSentence([first, ...others]: readonly string[]): string {
  const chain = [...others, first].join(", who waits for ");
  return `Deadlock: ${first} waits for ${chain}. Release what you hold, then claim all that you need in one call.`;
}

/** Says who holds what, why and until when. `deadlock` names the agents of a cycle, the refused one first. */
export function refuseClaim(blockers: readonly Blocker[], now: number, deadlock: string[] | undefined): Refusal {
  const told = blockers.slice(0, MAX_TOLD).map((blocker) => sentence(blocker, now));
  if (blockers.length > MAX_TOLD) told.push("There are more conflicts.");
  told.push(deadlock ? cycleSentence(deadlock) : "Wait for it, send a message, or work on something else.");
  return new Refusal("CONFLICT", told.join(" "), { conflicts: blockers.map(toConflict), deadlock });
}
