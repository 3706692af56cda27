import { and, count, gte, sql } from "drizzle-orm";
import type { activityOperations } from "../../../schema/activity.ts";
import { events } from "../../../schema/tables/workspace/log.ts";
import { SECOND_MS } from "../../../schema/time.ts";
import { EventLog } from "../../kernel/event-log.ts";
import type { Handlers } from "../../kernel/feature.ts";

export const activityHandlers: Handlers<typeof activityOperations> = {
  "feed.activity"(ctx, { span_seconds, spans }) {
    const spanMs = span_seconds * SECOND_MS;
    const start = (Math.floor(ctx.now / spanMs) - spans + 1) * spanMs;
    const span = sql<number>`min(cast((${events.at} - ${start}) / ${spanMs} as integer), ${spans - 1})`.as("span");
    const rows = ctx.db
      .select({ type: events.type, span, total: count() })
      .from(events)
      .where(and(gte(events.seq, ctx.use(EventLog).firstSince(start)), gte(events.at, start)))
      .groupBy(events.type, sql`span`)
      .all();
    const counts: Record<string, number[]> = {};
    for (const row of rows) {
      const series = counts[row.type] ?? new Array<number>(spans).fill(0);
      series[row.span] = row.total;
      counts[row.type] = series;
    }
    return { start, seq: ctx.use(EventLog).head, counts };
  },
};
