// The feed is the part of the event log that people want to read.
import { and, desc, eq, gte, isNotNull, isNull, not, or, type SQL, sql } from "drizzle-orm";
import type * as z from "zod";
import type { FeedEvent, feedOperations } from "../../../schema/feed.ts";
import { LIMITS } from "../../../schema/limits.ts";
import { events } from "../../../schema/tables/workspace/log.ts";
import { messages } from "../../../schema/tables/workspace/messages.ts";
import { formatTime } from "../../../schema/time.ts";
import { Agents } from "../../kernel/agents.ts";
import { EventLog, previewOf } from "../../kernel/event-log.ts";
import type { Context, Feature, Handlers } from "../../kernel/feature.ts";
import { cleanUpPostings, type PostingSource, pickIds } from "../../kernel/postings.ts";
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

type Query = z.output<(typeof feedOperations)["feed.list"]["input"]>;

const FEED_POSTINGS: PostingSource = {
  name: "feed",
  id: events.seq,
  keys: [
    { key: "'type ' || feed_type" },
    { key: "'by ' || agent_id || ' type ' || feed_type" },
    { key: "iif(feed_type is null, null, 'by ' || agent_id)" },
    { key: "iif(feed_type is null or private, null, 'public')" },
    {
      key: "iif(feed_type is null or not private, null, 'for ' || concerned.value)",
      join: ", json_each(concerns) as concerned",
    },
  ],
};

function keysOf(agentId: string | undefined, type: string | undefined, visibility: Visibility): string[] | undefined {
  if (agentId !== undefined) return [type === undefined ? `by ${agentId}` : `by ${agentId} type ${type}`];
  if (type !== undefined) return [`type ${type}`];
  return visibility === "all" ? undefined : ["public", ...visibility.map((id) => `for ${id}`)];
}

function pickEvents(ctx: Context, { agent, type, repository, since, before, limit, offset }: Query): number[] {
  const { visibility } = ctx;
  const agentId = agent === undefined ? undefined : ctx.use(Agents).require(agent).id;
  const where = and(
    type === undefined ? isNotNull(events.feedType) : eq(events.feedType, type),
    or(isNull(events.messageId), sql`exists (select 1 from messages where messages.id = ${events.messageId})`),
    agentId === undefined ? undefined : eq(events.agentId, agentId),
    repository === undefined ? undefined : inRepository(ctx, repository),
    since === undefined ? undefined : gte(events.at, since),
    visibleTo(visibility),
  );
  // Imported events lie before all that can be replayed, and may be of any time.
  const log = ctx.use(EventLog);
  const first = since === undefined ? 0 : log.firstSince(since);
  const after = first > log.prunedThrough + 1 ? first - 1 : undefined;
  return pickIds(ctx, FEED_POSTINGS, keysOf(agentId, type, visibility), where, { after, before, limit, offset });
}

export function listFeed(ctx: Context, input: Query): FeedEvent[] {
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
    .where(isAmong(events.seq, pickEvents(ctx, input)))
    .orderBy(desc(events.seq))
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

export const feedFeature: Feature = {
  handlers: { ...handlers, ...activityHandlers },
  sections: [feedSection],
  cleanUp(ctx, scope) {
    cleanUpPostings(ctx, FEED_POSTINGS, scope);
    return {};
  },
};
