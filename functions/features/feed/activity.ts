import { sql } from "drizzle-orm";
import type { activityOperations } from "../../../schema/activity.ts";
import { SECOND_MS } from "../../../schema/time.ts";
import { EventLog } from "../../kernel/event-log.ts";
import type { Handlers } from "../../kernel/feature.ts";

export const activityHandlers: Handlers<typeof activityOperations> = {
  "feed.activity"(ctx, { span_seconds, spans }) {
    const spanMs = span_seconds * SECOND_MS;
    const start = (Math.floor(ctx.now / spanMs) - spans + 1) * spanMs;
    const log = ctx.use(EventLog);
    const rows = ctx.db.all<{ type: string; span: number; total: number }>(
      sql`select type, min(cast((at - ${start}) / ${spanMs} as integer), ${spans - 1}) as span, count(*) as total
        from ${log.typesAndTimesFrom(log.firstSince(start))} where at >= ${start} group by type, span`,
    );
    const counts: Record<string, number[]> = {};
    for (const row of rows) {
      const series = counts[row.type] ?? new Array<number>(spans).fill(0);
      series[row.span] = row.total;
      counts[row.type] = series;
    }
    return { start, seq: log.head, counts };
  },
};
