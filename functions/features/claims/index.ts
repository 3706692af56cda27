import * as z from "zod";
import { covers, parseResource, type Resource, WorkBudget } from "../../../lib/resources/index.ts";
import {
  CLAIM_LIMITS,
  ClaimScope,
  type ClaimWaiter,
  claimNotFound,
  type claimOperations,
  type ListedClaim,
} from "../../../schema/claims.ts";
import { Refusal } from "../../../schema/errors.ts";
import { claims } from "../../../schema/tables/workspace/claims.ts";
import { Agents } from "../../kernel/agents.ts";
import { type Context, type Feature, type Handlers, watchForSilence } from "../../kernel/feature.ts";
import { readable, rowsOf } from "../../kernel/sections.ts";
import { acquire, readResources, readScope, toMs } from "./acquire.ts";
import { type ClaimRow, Claims, toClaim } from "./claims.ts";
import { Contention, toConflict } from "./contention.ts";
import { cleanUp, end, narrow, needs, nextDeadline, onDeadline, onEvent, onSocketClosed, renew } from "./lifecycle.ts";
import { isInOtherTree, isSameRepository } from "./overlap.ts";
import { Queue, toWaiter } from "./queue.ts";

type Query = z.output<(typeof claimOperations)["claims.list"]["input"]>;

function waitersByClaim(ctx: Context): Map<ClaimRow, ClaimWaiter[]> {
  const byClaim = new Map<ClaimRow, ClaimWaiter[]>();
  for (const waiter of ctx.hub.memory.get(Queue).all()) {
    const overlaps = Map.groupBy(new Contention(ctx, waiter).held(), ({ entry }) => entry);
    for (const [row, shared] of overlaps) {
      const waiters = byClaim.get(row) ?? [];
      waiters.push(toWaiter({ ...waiter, wanted: [...new Set(shared.map(({ wanted }) => wanted))] }));
      byClaim.set(row, waiters);
    }
  }
  return byClaim;
}

function overlapping(claims: Claims, resource: string): ClaimRow[] {
  const request = { mode: "exclusive", wanted: [parseResource(resource)] } as const;
  const rows = new Set<ClaimRow>();
  for (const { entry } of claims.index.overlaps.against(request, (row) => !rows.has(row), new WorkBudget()))
    rows.add(entry);
  return [...rows].sort((a, b) => a.id - b.id);
}

export function listClaims(ctx: Context, { agent, resource, repository, limit, offset }: Query): ListedClaim[] {
  const claims = ctx.use(Claims);
  const holder = agent === undefined ? undefined : ctx.use(Agents).require(agent);
  const waiters = waitersByClaim(ctx);
  return (resource === undefined ? claims.all() : overlapping(claims, resource))
    .filter((row) => !holder || row.agentId === holder.id)
    .filter((row) => !repository || isSameRepository(row, { repository }) || row.scope?.names !== undefined)
    .slice(offset, limit && offset + limit)
    .map((row) => ({ ...toClaim(row), waiters: waiters.get(row) ?? [] }));
}

function findOwn(ctx: Context, id: number): ClaimRow | undefined {
  const row = ctx.use(Claims).find(id);
  if (!row || row.agentId === ctx.actor.id) return row;
  throw new Refusal("FORBIDDEN", `Claim ${id} is ${row.agentName}'s. Ask that agent to release it.`);
}

/** For each of the agent's claims, the resources that those given take in. */
function coveredBy(ctx: Context, wanted: readonly Resource[], scope: ClaimScope | null): Map<ClaimRow, Set<string>> {
  const isOwn = (row: ClaimRow): boolean =>
    row.agentId === ctx.actor.id && !(row.automatic && isInOtherTree(row, scope));
  const budget = new WorkBudget();
  const covered = new Map<ClaimRow, Set<string>>();
  for (const each of ctx.use(Claims).index.overlaps.against({ mode: "exclusive", wanted }, isOwn, budget)) {
    const isMeant = isSameRepository(each.entry, scope) || each.entry.scope?.names?.includes(each.resource.text);
    if (isMeant && covers(each.wanted, each.resource, budget)) {
      covered.set(each.entry, (covered.get(each.entry) ?? new Set()).add(each.resource.text));
    }
  }
  return covered;
}

const handlers: Handlers<typeof claimOperations> = {
  "claims.acquire": acquire,
  "claims.list": listClaims,

  // It tells no more than the list does, so anyone may ask on any agent's behalf.
  "claims.check"(ctx, { agent, mode, this_tree, ...input }) {
    const asker = agent === undefined ? ctx.agent : ctx.use(Agents).require(agent);
    const holder = { agentId: asker?.id ?? "", agentName: asker?.name ?? "", client: null };
    const contention = new Contention(ctx, {
      ...holder,
      mode,
      wanted: readResources(input.resources),
      scope: readScope(input),
    });
    return { conflicts: (this_tree ? contention.heldHere() : contention.blockers()).map(toConflict) };
  },

  "claims.renew"(ctx, { id, ttl_seconds }) {
    const row = findOwn(ctx, id);
    if (!row) throw new Refusal("NOT_FOUND", claimNotFound(id));
    renew(ctx, row, ttl_seconds === undefined ? row.ttlMs : toMs(ttl_seconds));
    return toClaim(row);
  },

  "claims.release"(ctx, { id }) {
    const row = findOwn(ctx, id);
    if (row) end(ctx, row, "released");
    return { released: row !== undefined };
  },

  "claims.release_all"(ctx, { id, resources, automatic, repository, tree }) {
    const scope = repository === undefined ? null : { repository, tree };
    const covered = resources && coveredBy(ctx, readResources(resources), scope);
    const released = new Set<string>();
    for (const row of [...(covered?.keys() ?? ctx.use(Claims).of(ctx.actor.id))]) {
      // A tied claim guards a running command, which releases it by its id.
      if (id === undefined ? row.client !== null : row.id !== id) continue;
      if (row.automatic !== (automatic ?? row.automatic)) continue;
      const given = covered?.get(row) ?? new Set(row.resources);
      const kept = row.resources.filter((text) => !given.has(text));
      for (const text of given) released.add(text);
      if (kept.length > 0) narrow(ctx, row, kept);
      else end(ctx, row, "released");
    }
    return { released: [...released] };
  },

  "claims.break"(ctx, { id }) {
    const row = ctx.use(Claims).find(id);
    if (row) end(ctx, row, "broken");
    return { released: row !== undefined };
  },
};

const Resources = z.array(readable("a resource", (text) => !!parseResource(text))).min(1);

const claimSection = {
  ...rowsOf("claims", claims, { checks: { resources: Resources, scope: ClaimScope } }),
  proofs: [claims.id],
  maxRows: CLAIM_LIMITS.resources,
};

export const claimsFeature: Feature = {
  handlers,
  deadlines: [
    { tables: [claims], next: nextDeadline, run: onDeadline },
    watchForSilence([claims], (ctx) => ctx.use(Claims).nextDue !== undefined),
  ],
  sections: [claimSection],
  onEvent,
  onSocketClosed,
  needs,
  cleanUp,
};
