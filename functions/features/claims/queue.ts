import { segmentCount } from "../../../lib/resources/index.ts";
import { CLAIM_LIMITS, type ClaimWaiter } from "../../../schema/claims.ts";
import { Refusal } from "../../../schema/errors.ts";
import { formatTime, SECOND_MS } from "../../../schema/time.ts";
import { type ClaimRequest, OverlapIndex, signatureOf, textsOf } from "./overlap.ts";

export interface Waiter extends ClaimRequest {
  /** What its calls wait on. */
  key: string;
  /** Lower is earlier. */
  position: number;
  reason: string | null;
  since: number;
  until: number;
  /** A retry can arrive while the first call still waits. They share one place. */
  calls: Set<object>;
  /** The agents of a deadlock that it has been part of, from itself on. */
  deadlock?: string[];
}

export const toWaiter = (waiter: Waiter): ClaimWaiter => ({
  agent: waiter.agentName,
  agent_id: waiter.agentId,
  resources: textsOf(waiter.wanted),
  mode: waiter.mode,
  reason: waiter.reason,
  since: formatTime(waiter.since),
  until: formatTime(waiter.until),
});

const segmentsOf = ({ wanted }: ClaimRequest): number =>
  wanted.reduce((sum, resource) => sum + segmentCount(resource), 0);

const keyOf = (request: ClaimRequest): string => `claim/${signatureOf(request, textsOf(request.wanted))}`;

/** Those who wait for a claim. Like their calls, they live in memory, and a rollback must not drop them. */
export class Queue {
  /** Whether a look at whose turn it is has been scheduled. */
  isReviewDue = false;
  readonly overlaps = new OverlapIndex<Waiter>();
  readonly #byKey = new Map<string, Waiter>();
  readonly #byAgent = new Map<string, Set<Waiter>>();
  /** The places of those who have just left, oldest first. */
  readonly #kept = new Map<string, { position: number; until: number }>();
  #nextPosition = 0;
  #segments = 0;

  get isEmpty(): boolean {
    return this.#byKey.size === 0;
  }

  /** In the order in which they are served. */
  all(): Waiter[] {
    return [...this.#byKey.values()].sort((a, b) => a.position - b.position);
  }

  of(agentId: string): Iterable<Waiter> {
    return this.#byAgent.get(agentId) ?? [];
  }

  find(request: ClaimRequest): Waiter | undefined {
    return this.isEmpty ? undefined : this.#byKey.get(keyOf(request));
  }

  /** The place that a request has, has just had, or would get. */
  positionOf(request: ClaimRequest, now: number): number {
    const key = keyOf(request);
    const kept = this.#kept.get(key);
    return this.#byKey.get(key)?.position ?? (kept && kept.until > now ? kept.position : this.#nextPosition);
  }

  join(request: ClaimRequest, reason: string | null, now: number): Waiter {
    const { waiters, waitingSegments } = CLAIM_LIMITS;
    if (this.#byKey.size >= waiters || this.#segments + segmentsOf(request) > waitingSegments) {
      const message = `The queue is at its limit of ${waiters} waiters, or of ${waitingSegments} path segments in all.`;
      throw new Refusal("RATE_LIMITED", message, { retry_after_ms: 1000 });
    }
    this.overlaps.requireRoomFor(request);
    const position = this.positionOf(request, now);
    const waiter: Waiter = {
      ...request,
      key: keyOf(request),
      position,
      reason,
      since: now,
      until: now,
      calls: new Set(),
    };
    this.#nextPosition++;
    this.#segments += segmentsOf(request);
    this.#kept.delete(waiter.key);
    this.#byKey.set(waiter.key, waiter);
    this.#byAgent.set(request.agentId, (this.#byAgent.get(request.agentId) ?? new Set()).add(waiter));
    this.overlaps.add(waiter, request.wanted);
    return waiter;
  }

  /** Whether it was still there. */
  remove(waiter: Waiter): boolean {
    if (this.#byKey.get(waiter.key) !== waiter) return false;
    this.#byKey.delete(waiter.key);
    const others = this.#byAgent.get(waiter.agentId);
    if (others?.delete(waiter) && others.size === 0) this.#byAgent.delete(waiter.agentId);
    this.#segments -= segmentsOf(waiter);
    this.overlaps.remove(waiter, waiter.wanted);
    return true;
  }

  /** One call waits for a minute at most. A longer wait is a row of calls, and must not start at the back each time. */
  keepPlace({ key, position }: Waiter, now: number): void {
    for (const [other, { until }] of this.#kept) {
      if (until > now && this.#kept.size < CLAIM_LIMITS.waiters) break;
      this.#kept.delete(other);
    }
    this.#kept.set(key, { position, until: now + CLAIM_LIMITS.keptPlaceSeconds * SECOND_MS });
  }

  /** A request that is granted has no place any more. */
  forgetPlace(request: ClaimRequest): void {
    if (this.#kept.size > 0) this.#kept.delete(keyOf(request));
  }
}
