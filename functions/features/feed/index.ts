// The feed is the part of the event log that people want to read.
import { and, desc, eq, gte, isNotNull, isNull, lt, not, or, type SQL, sql } from "drizzle-orm";
import type * as z from "zod";
import type { FeedEvent, feedOperations } from "../../../schema/feed.ts";
import { LIMITS } from "../../../schema/limits.ts";
import { events } from "../../../schema/tables/workspace/log.ts";
import { messages } from "../../../schema/tables/workspace/messages.ts";
import { formatTime } from "../../../schema/time.ts";
import { Agents } from "../../kernel/agents.ts";
import { previewOf } from "../../kernel/event-log.ts";
import type { Context, Feature, Handlers } from "../../kernel/feature.ts";
import type { Visibility } from "../../kernel/rights.ts";
import { readable, rowsOf, section } from "../../kernel/sections.ts";
import { isAmong } from "../../kernel/store.ts";
import { activityHandlers } from "./activity.ts";

function visibleTo(visibility: Visibility): SQL | undefined {
  if (visibility === "all") return undefined;
  const seen = sql`(select value from json_each(${JSON.stringify(visibility)}))`;
  return or(
    eq(events.private, false),
    sql`exists (select 1 from json_each(${events.concerns}) where value in ${seen})`,
  );
}

const inRepository = (ctx: Context, repository: string): SQL | undefined =>
  and(
    sql`coalesce(json_extract(${events.data}, '$.repository'), ${repository}) = ${repository}`,
    or(isNull(events.agentId), not(isAmong(events.agentId, ctx.use(Agents).idsOutside(repository)))),
  );

export function listFeed(ctx: Context, input: z.output<(typeof feedOperations)["feed.list"]["input"]>): FeedEvent[] {
  const { agent, type, repository, since, before, limit, offset } = input;
  const rows = ctx.db
    .select({
      id: events.seq,
      agent_id: events.agentId,
      type: sql<string>`${events.feedType}`,
      target: events.feedTarget,
      preview: sql<
        string | null
      >`coalesce(${events.feedPreview}, substr(${messages.content}, 1, ${LIMITS.previewLength}))`,
      at: events.at,
    })
    .from(events)
    .leftJoin(messages, eq(messages.id, events.messageId))
    .where(
      and(
        type === undefined ? isNotNull(events.feedType) : eq(events.feedType, type),
        or(isNull(events.messageId), isNotNull(messages.id)),
        agent === undefined ? undefined : eq(events.agentId, ctx.use(Agents).require(agent).id),
        repository === undefined ? undefined : inRepository(ctx, repository),
        since === undefined ? undefined : gte(events.at, since),
        before === undefined ? undefined : lt(events.seq, before),
        visibleTo(ctx.visibility),
      ),
    )
    .orderBy(desc(events.seq))
    .limit(limit)
    .offset(offset)
    .all();
  return rows.map(({ at, preview, ...row }) => ({
    ...row,
    preview: preview && previewOf(preview),
    created_at: formatTime(at),
  }));
}

const handlers: Handlers<typeof feedOperations> = {
  "feed.list": listFeed,

  "feed.post"(ctx, { type, target, preview }) {
    const event = {
      id: ctx.nextSeq,
      agent_id: ctx.agent?.id ?? null,
      type,
      target: target ?? null,
      preview: preview === undefined ? null : previewOf(preview),
      created_at: formatTime(ctx.now),
    };
    ctx.emit("feed.posted", event, { feed: { type, target, preview } });
    return event;
  },
};

const ListText = readable("the JSON text of a list", (text) => Array.isArray(JSON.parse(text)));

/** Nothing from before an import is replayed, so only what the feed shows of the log is of use. */
const feedSection = section({
  ...rowsOf("feed", events, { omitted: ["data"], checks: { concerns: ListText } }),
  where: (seq) => `feed_type is not null and seq <= ${seq}`,
  positions: [events.seq, events.messageId],
});

export const feedFeature: Feature = { handlers: { ...handlers, ...activityHandlers }, sections: [feedSection] };
