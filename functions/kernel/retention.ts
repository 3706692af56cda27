import { DAY_MS, HOUR_MS } from "../../schema/time.ts";
import type { Removed } from "../../schema/workspace.ts";
import { LOCAL_OWNER } from "../common/credentials.ts";
import { EventLog } from "./event-log.ts";
import { type CleanUp, Context, type Hub } from "./feature.ts";
import { staleAgents } from "./presence.ts";
import { Receipts } from "./receipts.ts";
import { Counters } from "./store.ts";

const RETENTION_APPLIED_AT = "retention_applied_at";

function cleanUp(ctx: Context, scope: CleanUp): Removed {
  const removed: Removed = { agents: 0, messages: 0, reads: 0, channels: 0, state: 0 };
  for (const feature of ctx.hub.features.toReversed()) {
    for (const [kind, count] of Object.entries(feature.cleanUp?.(ctx, scope) ?? {})) {
      removed[kind] = (removed[kind] ?? 0) + count;
    }
  }
  return removed;
}

function announce(ctx: Context, removed: Removed): Removed {
  if (Object.values(removed).some((count) => count > 0)) ctx.emit("workspace.cleaned", removed);
  return removed;
}

export function applyRetention(ctx: Context): Removed {
  const before = sparingImports(ctx, ctx.now - ctx.hub.settings.retentionDays * DAY_MS);
  const throughSeq = ctx.use(EventLog).lastBefore(before);
  const removed = cleanUp(ctx, { kind: "old", before, throughSeq });
  ctx.use(EventLog).pruneThrough(throughSeq);
  ctx.use(Receipts).forgetOld(ctx.now);
  ctx.use(Counters).set(RETENTION_APPLIED_AT, ctx.now);
  return announce(ctx, removed);
}

/** Retention rides on the first write of each hour, so that an idle workspace needs no timer for it. */
export function applyRetentionIfDue(hub: Hub): void {
  if (Date.now() - hub.store.use(Counters).get(RETENTION_APPLIED_AT) < HOUR_MS) return;
  const ctx = new Context(hub, LOCAL_OWNER);
  hub.transact(ctx, () => applyRetention(ctx));
}

export function removeStale(ctx: Context): Removed {
  const stale = staleAgents(ctx);
  const scope = { agentIds: stale.map(({ id }) => id), agentNames: stale.map(({ name }) => name) };
  return announce(ctx, cleanUp(ctx, { kind: "stale", ...scope }));
}

export function eraseAll(ctx: Context): Removed {
  const removed = cleanUp(ctx, { kind: "all" });
  ctx.use(EventLog).pruneThrough(ctx.use(EventLog).head);
  ctx.use(Receipts).forgetAll();
  ctx.store.forget();
  ctx.emit("reset", { reason: "erased" });
  return removed;
}

const IMPORTED_AT = "imported_at";

export const noteImport = (ctx: Context): void => ctx.use(Counters).set(IMPORTED_AT, ctx.now);

/** Imported records age from their import. Else an old backup would vanish as soon as it was restored. */
const sparingImports = (ctx: Context, before: number): number =>
  before <= ctx.use(Counters).get(IMPORTED_AT) ? 0 : before;
