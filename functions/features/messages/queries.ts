import { and, eq, gt, or, type SQL, sql } from "drizzle-orm";
import { LIMITS } from "../../../schema/limits.ts";
import type { messageOperations } from "../../../schema/messages.ts";
import { messages } from "../../../schema/tables/workspace/messages.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Context, Handlers } from "../../kernel/feature.ts";
import { requireListFits } from "../../kernel/store.ts";
import { Channels } from "../channels/channels.ts";
import { deliveryOf, isRecipient } from "./inbox.ts";
import { type MessageFilter, oldestUnread, pageOf, whereOf } from "./lists.ts";
import { Messages, toMessage, visibleTo } from "./messages.ts";
import { SearchIndex } from "./search-index.ts";
import { phrasesOf, snippetOf } from "./search-text.ts";
import { threadRootOf } from "./send.ts";

/** An unknown name is refused: dropping it would widen the result. */
function filterOf(ctx: Context, given: MessageFilter): MessageFilter {
  const idOf = (agent: string | undefined): string | undefined =>
    agent === undefined ? undefined : ctx.use(Agents).require(agent).id;
  return {
    from: idOf(given.from),
    to: idOf(given.to),
    with: idOf(given.with),
    channel: given.channel === undefined ? undefined : ctx.use(Channels).requireEvenArchived(given.channel).id,
    direct: given.direct,
  };
}

export const matching = (ctx: Context, given: MessageFilter): SQL | undefined =>
  whereOf(filterOf(ctx, given), ctx.visibility);

type QueryName = `messages.${"list" | "get" | "thread" | "search" | "deliveries" | "undelivered"}`;

export const queryHandlers: Handlers<Pick<typeof messageOperations, QueryName>> = {
  "messages.list": (ctx, { repository, ...input }) => {
    const outside = repository === undefined ? undefined : ctx.use(Agents).idsOutside(repository);
    return pageOf(ctx, { ...filterOf(ctx, input), outside }, input);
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

  "messages.search"(ctx, { q, limit, repository, ...filter }) {
    const outside = repository === undefined ? undefined : ctx.use(Agents).idsOutside(repository);
    const where = whereOf({ ...filterOf(ctx, filter), outside }, ctx.visibility);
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
    return oldestUnread(ctx, filterOf(ctx, { from }).from, limit).map((id) => {
      const message = ctx.use(Messages).require(id, "all");
      const recipient = { id: message.mailbox, name: message.mailboxName };
      return { ...deliveryOf(ctx, message, recipient), from_name: message.fromName };
    });
  },
};
