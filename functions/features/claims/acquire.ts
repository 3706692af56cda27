import type * as z from "zod";
import {
  covers,
  fromPasted,
  parseResource,
  type Resource,
  segmentCount,
  WorkBudget,
} from "../../../lib/resources/index.ts";
import { CLAIM_LIMITS, type Claim, type ClaimScope, type claimOperations, isName } from "../../../schema/claims.ts";
import { Refusal } from "../../../schema/errors.ts";
import { SECOND_MS } from "../../../schema/time.ts";
import type { Context, Wait } from "../../kernel/feature.ts";
import { type ClaimRow, Claims, toClaim } from "./claims.ts";
import { Contention, refuseClaim } from "./contention.ts";
import { end, grant, narrow, renew, type Terms } from "./lifecycle.ts";
import { type ClaimRequest, isInOtherTree, isSameRepository } from "./overlap.ts";
import { Queue } from "./queue.ts";
import { announceDeadlock, dismiss, waitInQueue } from "./waiting.ts";

type Input = z.output<(typeof claimOperations)["claims.acquire"]["input"]>;

export const toMs = (seconds: number): number => Math.ceil(seconds * SECOND_MS);

/** Each resource once, however it is spelt. */
export function readResources(texts: readonly string[]): Resource[] {
  const resources = new Map<string, Resource>();
  let segments = 0;
  for (const text of texts) {
    const resource = parseResource(fromPasted(text));
    resources.set(resource.text, resource);
    segments += segmentCount(resource);
    if (segments <= CLAIM_LIMITS.segmentsPerCall) continue;
    const limit = `the limit of ${CLAIM_LIMITS.segmentsPerCall.toLocaleString("en-US")} path segments`;
    throw new Refusal(
      "VALIDATION_ERROR",
      `With their braces expanded, the resources are over ${limit}. Use wildcards.`,
    );
  }
  return [...resources.values()];
}

/** A request for names alone counts everywhere, wherever it was made. */
export function readScope(
  input: Pick<Input, "resources" | "repository" | "tree"> & { automatic?: boolean },
): ClaimScope | null {
  const { resources, repository, tree, automatic } = input;
  if (repository === undefined) return null;
  const names = automatic ? [] : resources.filter(isName).map((name) => parseResource(name).text);
  return names.length === resources.length ? null : { repository, tree, ...(names.length > 0 && { names }) };
}

function clientOf({ peer }: Context): string {
  if (peer) return peer.record.client ?? peer.id;
  throw new Refusal("VALIDATION_ERROR", 'A "tied" claim ends with its socket, so it must be asked for on one.');
}

/** Extending at every edit would write a row each time. Half of the lease is enough to go on with. */
const lastsLongEnough = (ctx: Context, row: ClaimRow, ttlMs: number): boolean => row.expiresAt - ctx.now >= ttlMs / 2;

/** A claim of the agent's own, perhaps a wider one, that takes in all of the request. */
function findCovering(ctx: Context, request: ClaimRequest, ttlMs: number): ClaimRow | undefined {
  const { index } = ctx.use(Claims);
  const isFit = (row: ClaimRow): boolean =>
    row.agentId === request.agentId &&
    row.client === request.client &&
    isSameRepository(row, request.scope) &&
    !(row.automatic && isInOtherTree(row, request.scope)) &&
    lastsLongEnough(ctx, row, ttlMs);
  const budget = new WorkBudget();
  let fits: Set<ClaimRow> | undefined;
  for (const wanted of request.wanted) {
    // What stands against a shared request is an exclusive claim, and the other way round, any claim.
    const mode = request.mode === "exclusive" ? "shared" : "exclusive";
    const found = new Set<ClaimRow>();
    for (const { entry, resource } of index.overlaps.against({ mode, wanted: [wanted] }, isFit, budget)) {
      if ((!fits || fits.has(entry)) && covers(resource, wanted, budget)) found.add(entry);
    }
    if (found.size === 0) return undefined;
    fits = found;
  }
  return fits?.values().next().value;
}

/** The claim that the agent already has for this request, on these terms or better. */
function reuse(ctx: Context, request: ClaimRequest, { ttlMs, reason, automatic }: Terms): ClaimRow | undefined {
  const same = ctx.use(Claims).index.findSame(request);
  if (automatic) {
    if (same && lastsLongEnough(ctx, same, ttlMs)) return same;
    const covering = findCovering(ctx, request, ttlMs);
    if (!covering && same) renew(ctx, same, Math.max(ttlMs, same.ttlMs));
    return covering ?? same;
  }
  if (!same) return undefined;
  const isAsAsked = lastsLongEnough(ctx, same, ttlMs) && ttlMs <= same.ttlMs && (reason ?? same.reason) === same.reason;
  // Claimed by choice now, it must not end with the automatic ones.
  if (!isAsAsked || same.automatic) renew(ctx, same, ttlMs, { reason: reason ?? same.reason, automatic });
  return same;
}

/**
 * A claim made on purpose stops edits in every tree. An agent that is editing the file in another tree holds it there
 * and would not ask again, so its claim gives way.
 */
export function supersedeEdits(ctx: Context, request: ClaimRequest): void {
  const isEditElsewhere = (row: ClaimRow): boolean =>
    row.automatic &&
    row.agentId !== request.agentId &&
    isInOtherTree(row, request.scope) &&
    isSameRepository(row, request.scope);
  const overlaps = [...ctx.use(Claims).index.overlaps.against(request, isEditElsewhere, new WorkBudget())];
  for (const [row, lost] of Map.groupBy(overlaps, ({ entry }) => entry)) {
    const texts = new Set(lost.map(({ resource }) => resource.text));
    const kept = row.resources.filter((text) => !texts.has(text));
    if (kept.length > 0) narrow(ctx, row, kept);
    else end(ctx, row, "superseded");
  }
}

export function acquire(ctx: Context, input: Input): Claim | Wait {
  const request: ClaimRequest = {
    agentId: ctx.actor.id,
    agentName: ctx.actor.name,
    client: input.tied ? clientOf(ctx) : null,
    mode: input.mode,
    wanted: readResources(input.resources),
    scope: readScope(input),
  };
  const terms = { ttlMs: toMs(input.ttl_seconds), reason: input.reason || null, automatic: input.automatic };
  const queue = ctx.hub.memory.get(Queue);
  const waiter = queue.find(request);
  const held = reuse(ctx, request, terms);
  const contention = new Contention(ctx, request);
  const blockers = held ? [] : contention.blockers();
  if (blockers.length === 0) {
    if (!input.automatic && request.scope?.tree) supersedeEdits(ctx, request);
    const claim = toClaim(held ?? grant(ctx, request, terms));
    queue.forgetPlace(request);
    if (waiter) dismiss(ctx, waiter);
    return claim;
  }

  const cycle = contention.deadlock();
  if (ctx.canWait && !cycle) return waitInQueue(ctx, request, input, blockers);
  if (ctx.canWait && cycle) announceDeadlock(ctx, request, cycle);
  if (cycle)
    throw refuseClaim(
      blockers,
      ctx.now,
      [request, ...cycle].map(({ agentName }) => agentName),
    );
  // Those who went on waiting hear of their deadlock now, unless the next in the cycle has given way.
  const isUnresolved = blockers.some(({ entry }) => entry.agentName === waiter?.deadlock?.[1]);
  throw refuseClaim(blockers, ctx.now, isUnresolved ? waiter?.deadlock : undefined);
}
