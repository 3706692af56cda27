// The feed's entries come from two tables: the events that have a row, and the messages, which stand for their own.
import { and, eq, gte, isNotNull, isNull, not, or, type SQL, sql } from "drizzle-orm";
import type * as z from "zod";
import type { FeedEvent, feedOperations } from "../../../schema/feed.ts";
import { LIMITS } from "../../../schema/limits.ts";
import { events } from "../../../schema/tables/workspace/log.ts";
import { messages } from "../../../schema/tables/workspace/messages.ts";
import { formatTime } from "../../../schema/time.ts";
import { Agents } from "../../kernel/agents.ts";
import { EventLog, previewOf } from "../../kernel/event-log.ts";
import type { Context } from "../../kernel/feature.ts";
import { type PostingSource, pickIds, type Range } from "../../kernel/postings.ts";
import type { Visibility } from "../../kernel/rights.ts";
import { isAmong } from "../../kernel/store.ts";
import { pickMessages } from "../messages/lists.ts";

type Query = z.output<(typeof feedOperations)["feed.list"]["input"]>;

/** A query with its agent looked up. `outside` are the agents of other repositories. */
interface Filter extends Pick<Query, "type" | "repository" | "since"> {
  agentId: string | undefined;
  outside: readonly string[] | undefined;
}

/** The columns of `events`, as a message's row gives them. */
export const MESSAGE_AS_EVENT = `id as seq, 'message.sent' as type, created_at as at, from_agent as agent_id, null as data,
  id as message_id, iif(direct, json_array(from_agent, mailbox), null) as concerns,
  iif(direct, null, mailbox) as channel_id, direct as private, 'message' as feed_type,
  iif(broadcast, 'broadcast', mailbox_name) as feed_target, null as feed_preview`;

export const FEED_POSTINGS: PostingSource = {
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

function keysOf({ agentId, type }: Filter, visibility: Visibility): string[] | undefined {
  if (agentId !== undefined) return [type === undefined ? `by ${agentId}` : `by ${agentId} type ${type}`];
  if (type !== undefined) return [`type ${type}`];
  return visibility === "all" ? undefined : ["public", ...visibility.map((id) => `for ${id}`)];
}

function visibleTo(visibility: Visibility): SQL | undefined {
  if (visibility === "all") return undefined;
  const seen = sql`(select value from json_each(${JSON.stringify(visibility)}))`;
  return or(
    eq(events.private, false),
    sql`exists (select 1 from json_each(${events.concerns}) where value in ${seen})`,
  );
}

function pickEvents(ctx: Context, filter: Filter, range: Range): number[] {
  const { agentId, type, repository, outside, since } = filter;
  const where = and(
    type === undefined ? isNotNull(events.feedType) : eq(events.feedType, type),
    or(isNull(events.messageId), sql`exists (select 1 from messages where messages.id = ${events.messageId})`),
    agentId === undefined ? undefined : eq(events.agentId, agentId),
    outside && sql`coalesce(json_extract(${events.data}, '$.repository'), ${repository}) = ${repository}`,
    outside && or(isNull(events.agentId), not(isAmong(events.agentId, outside))),
    since === undefined ? undefined : gte(events.at, since),
    visibleTo(ctx.visibility),
  );
  return pickIds(ctx, FEED_POSTINGS, keysOf(filter, ctx.visibility), where, range);
}

function pickSent(ctx: Context, { agentId, type = "message", outside, since }: Filter, range: Range): number[] {
  if (type !== "message") return [];
  const where = and(
    outside && not(isAmong(messages.fromAgent, outside)),
    since === undefined ? undefined : gte(messages.createdAt, since),
  );
  const after = Math.max(range.after ?? 0, ctx.use(EventLog).messagesAfter);
  return pickMessages(ctx, { from: agentId }, { ...range, after }, where);
}

/** The numbers of a page's entries, newest first. */
function pickEntries(ctx: Context, { agent, type, repository, since, before, limit, offset }: Query): number[] {
  const agentId = agent === undefined ? undefined : ctx.use(Agents).require(agent).id;
  const outside = repository === undefined ? undefined : ctx.use(Agents).idsOutside(repository);
  const filter = { agentId, type, repository, outside, since };
  // Imported events lie before all that can be replayed, and may be of any time.
  const log = ctx.use(EventLog);
  const first = since === undefined ? 0 : log.firstSince(since);
  const range = { after: first > log.prunedThrough + 1 ? first - 1 : undefined, before, limit: offset + limit };
  const sent = pickSent(ctx, filter, range);
  // Nothing older than a whole page of messages can be on the page.
  const others = pickEvents(ctx, filter, { ...range, after: sent[range.limit - 1] ?? range.after });
  return [...sent, ...others].sort((a, b) => b - a).slice(offset, offset + limit);
}

export function listFeed(ctx: Context, input: Query): FeedEvent[] {
  const rows = ctx.store.exec<Omit<FeedEvent, "created_at"> & { at: number }>(
    `select seq as id, agent_id, feed_type as type, feed_target as target, at,
       coalesce(feed_preview, (select substr(content, 1, ?3) from messages where id = message_id)) as preview
     from (select * from events where seq in (select value from json_each(?1))
       union all select ${MESSAGE_AS_EVENT} from messages where id in (select value from json_each(?1) where value > ?2))
     order by seq desc`,
    JSON.stringify(pickEntries(ctx, input)),
    ctx.use(EventLog).messagesAfter,
    LIMITS.previewLength,
  );
  return rows.toArray().map(({ at, preview, ...row }) => ({
    ...row,
    preview: preview && previewOf(preview),
    created_at: formatTime(at),
  }));
}
