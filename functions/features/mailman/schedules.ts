import { and, count as countOf, eq, gt, lte, sql } from "drizzle-orm";
import { newId } from "../../../lib/mailman/ids.ts";
import { MAILMAN } from "../../../lib/mailman/packet.ts";
import { childOf, nextRunAt, packetForRun } from "../../../lib/mailman/rules/schedule.ts";
import { checkPacket, queueFull } from "../../../lib/mailman/rules/validate.ts";
import { isoTime } from "../../../lib/mailman/time.ts";
import { Refusal } from "../../../schema/errors.ts";
import { MAILMAN_LIMITS, type MailmanPacket, type ScheduledEntry } from "../../../schema/mailman.ts";
import { schedules } from "../../../schema/tables/workspace/tasks.ts";
import type { taskOperations } from "../../../schema/tasks.ts";
import type { Context, Handlers } from "../../kernel/feature.ts";
import type { Store } from "../../kernel/store.ts";
import { pageOf } from "./dead-letters.ts";
import { ANY_TYPE, dispatchPacket } from "./intake.ts";
import { Packets } from "./packets.ts";
import { owns, requireOwnSender } from "./rights.ts";
import { note } from "./rows.ts";
import { refusalFor } from "./sending.ts";

type ScheduleRow = typeof schedules.$inferSelect;

const MAX_DUE_AT_ONCE = 200;

const toEntry = ({ id, packet, deliverAt, intervalMs, createdAt }: ScheduleRow): ScheduledEntry => ({
  scheduleId: id,
  packet: JSON.parse(packet),
  deliverAt,
  ...(intervalMs !== null && { recurring: { intervalMs } }),
  createdAt: isoTime(createdAt),
});

export class Schedules {
  readonly #store: Store;
  #size: number | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  get size(): number {
    this.#size ??= this.#store.db.select({ size: countOf() }).from(schedules).get()?.size ?? 0;
    return this.#size;
  }

  find(id: string): ScheduleRow | undefined {
    return this.#store.db.select().from(schedules).where(eq(schedules.id, id)).get();
  }

  add(row: ScheduleRow): void {
    this.#store.db.insert(schedules).values(row).run();
    if (this.#size !== undefined) this.#size++;
  }

  remove(id: string): void {
    const removed = this.#store.remove(schedules, eq(schedules.id, id));
    if (this.#size !== undefined) this.#size -= removed;
  }

  nextDueAt(): number | undefined {
    const { at } = this.#store.exec<{ at: number | null }>("select min(deliver_at) as at from schedules").one();
    return at === null ? undefined : Math.ceil(at);
  }
}

/** Removes the schedule that has this id, if there is one and it is the caller's. */
function removeOwn(ctx: Context, id: string): boolean {
  const row = ctx.use(Schedules).find(id);
  if (!row) return false;
  if (!owns(ctx.caller, row.identity)) throw new Refusal("FORBIDDEN", `Schedule ${id} belongs to another identity.`);
  ctx.use(Schedules).remove(id);
  return true;
}

export function runDueSchedules(ctx: Context): void {
  const { id, deliverAt } = schedules;
  const due = ctx.db.select({ id }).from(schedules).where(lte(deliverAt, ctx.now)).orderBy(deliverAt);
  for (const each of due.limit(MAX_DUE_AT_ONCE).all()) {
    const row = ctx.use(Schedules).find(each.id) as ScheduleRow;
    if (row.intervalMs === null) {
      ctx.use(Schedules).remove(row.id);
    } else {
      const next = nextRunAt(row.deliverAt, row.intervalMs, ctx.now);
      ctx.db.update(schedules).set({ deliverAt: next }).where(eq(id, row.id)).run();
    }
    const packet = packetForRun(toEntry(row), ctx.now);
    // One packet may be scheduled twice, or sent as well. Its id would then make this run a mere repeat.
    const isUsed = row.intervalMs === null && ctx.use(Packets).find(packet.packetId) !== undefined;
    dispatchPacket(ctx, isUsed ? childOf(packet, ctx.now) : packet, row.identity);
  }
}

export const scheduleHandlers = {
  "mailman.schedule"(ctx, { id = newId("sched"), deliver_at, interval_ms, ...input }) {
    const packet = input.packet as MailmanPacket;
    const deliverAt = deliver_at ?? (interval_ms && ctx.now + interval_ms);
    if (deliverAt === undefined) throw new Refusal("VALIDATION_ERROR", 'Give "deliver_at", "interval_ms" or both.');
    removeOwn(ctx, id);
    const max = MAILMAN_LIMITS.schedules;
    const isFull = ctx.use(Schedules).size >= max;
    const problem = isFull ? queueFull("schedules", max, "schedules") : checkPacket(packet, ANY_TYPE);
    if (problem) throw refusalFor(problem);
    requireOwnSender(ctx, packet.sender);
    const timing = { deliverAt, intervalMs: interval_ms ?? null, createdAt: ctx.now };
    const row = { id, identity: ctx.caller.identity, ...timing, packet: JSON.stringify(packet) };
    ctx.use(Schedules).add(row);
    const { packet: _, ...entry } = toEntry(row);
    note(ctx, packet, "packet.scheduled", MAILMAN, {
      scheduleId: id,
      deliverAt: isoTime(deliverAt),
      ...entry.recurring,
    });
    return entry;
  },

  "mailman.schedules"(ctx, { after = "", limit }) {
    const isOwn = ctx.caller.role === "owner" ? undefined : sql`${schedules.identity} = ${ctx.caller.identity}`;
    const listed = ctx.db
      .select({ id: schedules.id })
      .from(schedules)
      .where(and(gt(schedules.id, after), isOwn))
      .orderBy(schedules.id)
      .limit(limit)
      .all();
    return pageOf(listed, limit, ({ id }) => toEntry(ctx.use(Schedules).find(id) as ScheduleRow));
  },

  "mailman.unschedule": (ctx, { id }) => ({ deleted: removeOwn(ctx, id) }),
} satisfies Partial<Handlers<typeof taskOperations>>;
