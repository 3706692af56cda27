// Removing what is old, what stale agents made, or everything.

import { ERASED_COUNTER } from "../../schema/settings.ts";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../schema/time.ts";
import type { Removed } from "../../schema/workspace.ts";
import { LOCAL_OWNER } from "../common/credentials.ts";
import { EventLog } from "./event-log.ts";
import { type CleanUp, Context, type Expiry, type Hub, Later, type OldRecord } from "./feature.ts";
import { Memory } from "./memory.ts";
import { staleAgents } from "./presence.ts";
import { Receipts } from "./receipts.ts";
import { Counters } from "./store.ts";

const APPLIED_AT = "retention_applied_at";
const IMPORTED_AT = "imported_at";

/** Other calls have their turn meanwhile. A Worker's clock stands still while it computes, so the first wait is no pause. */
export async function betweenSlices(): Promise<void> {
  await scheduler.wait(1);
  await scheduler.wait(3);
}

/** Cloudflare allows 30 s of CPU after a request. What this many slices leave is taken up by the next write. */
export const MAX_SLICES_IN_A_ROW = 500;
const SLICE_EVENTS = 2000;

const nothingRemoved = (): Removed => ({ agents: 0, messages: 0, reads: 0, channels: 0, state: 0 });

function add(total: Removed, counts: Record<string, number> = {}): void {
  for (const [kind, count] of Object.entries(counts)) total[kind] = (total[kind] ?? 0) + count;
}

function announce(ctx: Context, removed: Removed): Removed {
  if (Object.values(removed).some((count) => count > 0)) ctx.emit("workspace.cleaned", removed);
  return removed;
}

/** The first rows that together stay within `maxBytes`, and at least one. */
export function sliceOf<Row extends { bytes: number }>(rows: readonly Row[], maxBytes: number): Row[] {
  let total = 0;
  return rows.filter(({ bytes }, at) => {
    total += bytes;
    return at === 0 || total <= maxBytes;
  });
}

export const isNeeded = (ctx: Context, record: OldRecord, before: number): boolean =>
  ctx.hub.features.some((feature) => feature.needs?.(ctx, record, before));

export const noteImport = (ctx: Context): void => ctx.use(Counters).set(IMPORTED_AT, ctx.now);

type Step = (ctx: Context, expiry: Expiry) => Record<string, number> | undefined;

const pruneLog: Step = (ctx, { before, throughSeq, again }) => {
  if (before > 0 && !ctx.use(EventLog).pruneSome(throughSeq, SLICE_EVENTS)) again();
  return undefined;
};

class ReceiptsCursor {
  key: string | undefined = "";
}

const forgetReceipts: Step = (ctx, { progress, again }) => {
  const cursor = progress.get(ReceiptsCursor);
  cursor.key = ctx.use(Receipts).forgetOld(ctx.now, cursor.key ?? "");
  if (cursor.key !== undefined) again();
  return undefined;
};

const forgetReceiptBlocks: Step = (ctx, { again }) => {
  if (!ctx.use(Receipts).forgetOldBlocks(ctx.now)) again();
  return undefined;
};

const KERNEL_STEPS = [pruneLog, forgetReceipts, forgetReceiptBlocks];

/** One pass of retention over the whole workspace. */
class Run {
  readonly removed = nothingRemoved();
  readonly #hub: Hub;
  readonly #startedAt = Date.now();
  readonly #steps: Step[];
  readonly #expiry: Omit<Expiry, "again">;

  constructor(hub: Hub) {
    this.#hub = hub;
    this.#steps = [...hub.features.toReversed().flatMap(({ cleanUp }) => cleanUp ?? []), ...KERNEL_STEPS];
    const oldest = this.#startedAt - hub.settings.retentionDays * DAY_MS;
    // Imported records age from their import. Else an old backup would vanish as soon as it was restored.
    const before = oldest <= hub.store.use(Counters).get(IMPORTED_AT) ? 0 : oldest;
    const throughSeq = hub.store.use(EventLog).firstSince(before) - 1;
    this.#expiry = { kind: "old", before, throughSeq, progress: new Memory() };
  }

  get isDone(): boolean {
    return this.#steps.length === 0;
  }

  /** Goes on until a step has more than a slice to do, in one transaction. */
  slice(): void {
    const ctx = new Context(this.#hub, LOCAL_OWNER);
    this.#hub.transact(ctx, () => {
      const wasReplaced = this.#expiry.before > 0 && ctx.use(Counters).get(IMPORTED_AT) >= this.#startedAt;
      if (wasReplaced) this.#steps.length = 0;
      let hasMore = false;
      const again = (): void => {
        hasMore = true;
      };
      for (const step of [...this.#steps]) {
        add(this.removed, step(ctx, { ...this.#expiry, again }));
        if (hasMore) return;
        this.#steps.shift();
      }
      ctx.use(Counters).set(APPLIED_AT, this.#startedAt);
      announce(ctx, this.removed);
    });
  }

  async continue(maxSlices: number): Promise<void> {
    for (let slices = 0; !this.isDone && slices < maxSlices; slices++) {
      await betweenSlices();
      this.slice();
      this.#hub.publish();
    }
  }
}

/** Retention rides on the first write of each hour, so that an idle workspace needs no timer for it. */
export class HourlyRetention {
  readonly #hub: Hub;
  #run: Run | undefined;
  #isBusy = false;
  #retryAt = 0;

  constructor(hub: Hub) {
    this.#hub = hub;
  }

  /** It follows the write, which may be that of an agent who is back just in time. It never fails that call. */
  afterWrite(now: number): void {
    if (this.#isBusy || now < this.#retryAt || now - this.#hub.store.use(Counters).get(APPLIED_AT) < HOUR_MS) return;
    this.#isBusy = true;
    void this.#work();
  }

  async #work(): Promise<void> {
    try {
      this.#run ??= new Run(this.#hub);
      this.#run.slice();
      if (!this.#run.isDone) await this.#run.continue(MAX_SLICES_IN_A_ROW);
      if (this.#run.isDone) this.#run = undefined;
    } catch (error) {
      console.error("Retention failed, and is tried again in a minute:", error);
      this.#run = undefined;
      this.#retryAt = Date.now() + MINUTE_MS;
    } finally {
      this.#isBusy = false;
    }
  }
}

export function applyRetention({ hub }: Context): Later<Removed> {
  return new Later(async () => {
    const run = new Run(hub);
    await run.continue(Number.POSITIVE_INFINITY);
    return run.removed;
  });
}

function cleanUp(ctx: Context, scope: CleanUp): Removed {
  const removed = nothingRemoved();
  for (const feature of ctx.hub.features.toReversed()) add(removed, feature.cleanUp?.(ctx, scope));
  return removed;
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
  ctx.use(Counters).set(ERASED_COUNTER, ctx.now);
  ctx.store.forget();
  ctx.emit("reset", { reason: "erased" });
  return removed;
}
