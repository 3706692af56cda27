import { and, desc, eq, gt, lt, or, type SQL, sql } from "drizzle-orm";
import { LIMITS } from "../../../schema/limits.ts";
import type { Message, messageOperations } from "../../../schema/messages.ts";
import { messages } from "../../../schema/tables/workspace/messages.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Context, Handlers } from "../../kernel/feature.ts";
import { seesAny } from "../../kernel/rights.ts";
import { isAmong, requireListFits } from "../../kernel/store.ts";
import { Channels } from "../channels/channels.ts";
import { deliveryOf, isRecipient } from "./inbox.ts";
import { Mailboxes } from "./mailboxes.ts";
import { Messages, toMessage, visibleTo } from "./messages.ts";
import { SearchIndex } from "./search-index.ts";
import { phrasesOf, snippetOf } from "./search-text.ts";
import { threadRootOf } from "./send.ts";

interface Filter {
  from?: string | undefined;
  to?: string | undefined;
  channel?: string | undefined;
}

/** An unknown name is refused: dropping it would widen the result. */
export function matching(ctx: Context, { from, to, channel }: Filter): SQL | undefined {
  return and(
    from === undefined ? undefined : eq(messages.fromAgent, ctx.use(Agents).require(from).id),
    to === undefined ? undefined : eq(messages.mailbox, ctx.use(Agents).require(to).id),
    channel === undefined ? undefined : eq(messages.mailbox, ctx.use(Channels).requireEvenArchived(channel).id),
    visibleTo(ctx.visibility),
  );
}

/** A page of this many fits in memory however long its messages are. */
const SAFE_PAGE_SIZE = 100;

/** Newest first: the newest messages, or those next after `after`. */
export function pageOf(
  ctx: Context,
  where: SQL | undefined,
  { limit, offset = 0, after }: { limit: number; offset?: number; after?: number | undefined },
): Message[] {
  const page = ctx.db
    .select()
    .from(messages)
    .where(after === undefined ? where : and(where, gt(messages.id, after)))
    .orderBy(after === undefined ? desc(messages.id) : messages.id)
    .limit(limit)
    .offset(offset);
  if (limit > SAFE_PAGE_SIZE) requireListFits(ctx.store, page, "content", limit, 'a smaller "limit"');
  return (after === undefined ? page.all() : page.all().reverse()).map(toMessage);
}

type QueryName = `messages.${"list" | "get" | "thread" | "search" | "deliveries" | "undelivered"}`;

export const queryHandlers: Handlers<Pick<typeof messageOperations, QueryName>> = {
  "messages.list"(ctx, { direct, with: party, repository, before, after, limit, offset, ...filter }) {
    const partyId = party === undefined ? undefined : ctx.use(Agents).require(party).id;
    const outside = repository === undefined ? undefined : ctx.use(Agents).idsOutside(repository);
    const where = and(
      matching(ctx, filter),
      outside && sql`not (${isAmong(messages.fromAgent, outside)} or ${isAmong(messages.mailbox, outside)})`,
      direct === undefined ? undefined : eq(messages.direct, direct),
      partyId === undefined
        ? undefined
        : and(eq(messages.direct, true), or(eq(messages.fromAgent, partyId), eq(messages.mailbox, partyId))),
      before === undefined ? undefined : lt(messages.id, before),
    );
    return pageOf(ctx, where, { limit, offset, after });
  },

  "messages.get": (ctx, { id }) => toMessage(ctx.use(Messages).require(id, ctx.visibility)),

  "messages.thread"(ctx, { id, after = 0, limit }) {
    const root = threadRootOf(ctx, id);
    // The unary plus keeps SQLite on the thread's index, instead of walking all messages after `after`.
    const inThread = and(or(eq(messages.id, root), eq(messages.threadId, root)), gt(sql`+${messages.id}`, after));
    const thread = ctx.db
      .select()
      .from(messages)
      .where(and(inThread, visibleTo(ctx.visibility)))
      .orderBy(messages.id)
      .limit(limit ?? LIMITS.threadMessages + 1);
    requireListFits(ctx.store, thread, "content", LIMITS.threadMessages, '"limit" and "after"');
    return thread.all().map(toMessage);
  },

  "messages.search"(ctx, { q, limit, ...filter }) {
    const where = matching(ctx, filter);
    const phrases = phrasesOf(q);
    if (phrases.length === 0) return [];
    return ctx
      .use(SearchIndex)
      .search(phrases, where, limit)
      .map(({ id, rank }) => {
        const message = toMessage(ctx.use(Messages).require(id, "all"));
        return { message, snippet: snippetOf(message.content, phrases), rank };
      });
  },

  "messages.deliveries"(ctx, { id }) {
    const message = ctx.use(Messages).require(id, ctx.visibility);
    if (message.direct) return [deliveryOf(ctx, message, { id: message.mailbox, name: message.mailboxName })];
    return ctx
      .use(Channels)
      .membersOf(message.mailbox)
      .map(({ agentId }) => ctx.use(Agents).require(agentId))
      .filter((agent) => isRecipient(ctx, agent, message))
      .map((agent) => deliveryOf(ctx, message, agent));
  },

  "messages.undelivered"(ctx, { from, limit }) {
    const agents = ctx.use(Agents);
    const sender = from === undefined ? undefined : agents.require(from).id;
    const { visibility } = ctx;
    return agents
      .all()
      .flatMap(({ id }) => ctx.use(Mailboxes).unread(id, id, { limit: LIMITS.pageSize }))
      .filter(
        ({ fromAgent, mailbox }) => (sender ?? fromAgent) === fromAgent && seesAny(visibility, [fromAgent, mailbox]),
      )
      .sort((a, b) => a.id - b.id)
      .slice(0, limit)
      .map(({ id }) => {
        const message = ctx.use(Messages).require(id, "all");
        const recipient = { id: message.mailbox, name: message.mailboxName };
        return { ...deliveryOf(ctx, message, recipient), from_name: message.fromName };
      });
  },
};
