import { and, eq, lt } from "drizzle-orm";
import type { channelOperations } from "../../../schema/channels.ts";
import { Refusal } from "../../../schema/errors.ts";
import { LIMITS } from "../../../schema/limits.ts";
import type { Message, messageOperations, Reaction } from "../../../schema/messages.ts";
import { messages } from "../../../schema/tables/workspace/messages.ts";
import type { Change } from "../../kernel/event-log.ts";
import type { Context, Feature, Handlers } from "../../kernel/feature.ts";
import { Channels } from "../channels/channels.ts";
import { cleanUp, needs } from "./clean-up.ts";
import { countUnread, isRecipient, markRead, readInbox } from "./inbox.ts";
import { pageOf } from "./lists.ts";
import { Mailboxes } from "./mailboxes.ts";
import { audienceOf, type MessageRow, Messages, mailKey, parseList, toMessage } from "./messages.ts";
import { matching, queryHandlers } from "./queries.ts";
import { sections } from "./sections.ts";
import { sendHandlers } from "./send.ts";

function requireOwn(ctx: Context, id: number, action: string): MessageRow {
  const row = ctx.use(Messages).require(id, ctx.visibility);
  if (row.fromAgent === ctx.actor.id) return row;
  throw new Refusal("VALIDATION_ERROR", `Only its sender, ${row.fromName}, can ${action} a message.`);
}

function change(
  ctx: Context,
  type: "message.edited" | "message.acked" | "message.reacted",
  row: MessageRow,
  changes: Parameters<Messages["update"]>[1],
): Message {
  ctx.use(Messages).update(row, changes);
  const message = toMessage(row);
  ctx.emit(type, message, { messageId: row.id, ...audienceOf(row) });
  return message;
}

const handlers: Handlers<typeof messageOperations & Pick<typeof channelOperations, "channels.history">> = {
  ...sendHandlers,
  ...queryHandlers,
  "channels.history"(ctx, { channel, before, limit }) {
    return pageOf(ctx, { channel: ctx.use(Channels).require(channel).id }, { limit, before: before || undefined });
  },
  "messages.inbox": readInbox,
  "messages.unread": countUnread,

  "messages.read"(ctx, { ids }) {
    const headers = [...new Set(ids)].flatMap((id) => {
      const row = ctx.use(Messages).find(id, ctx.visibility);
      return row ? { ...row, content: "" } : [];
    });
    return { marked: markRead(ctx, headers) };
  },

  "messages.edit": (ctx, { id, content }) =>
    change(ctx, "message.edited", requireOwn(ctx, id, "edit"), { content, editedAt: ctx.now }),

  "messages.ack"(ctx, { id }) {
    const row = ctx.use(Messages).require(id, ctx.visibility);
    if (!isRecipient(ctx, ctx.actor, row)) {
      throw new Refusal("VALIDATION_ERROR", `Only a recipient can acknowledge message ${id}.`);
    }
    markRead(ctx, [row]);
    const ackedBy = parseList<string>(row.ackedBy);
    if (ackedBy.includes(ctx.actor.id)) return toMessage(row);
    return change(ctx, "message.acked", row, { ackedBy: JSON.stringify([...ackedBy, ctx.actor.id]) });
  },

  "messages.react"(ctx, { id, reaction, remove }) {
    const row = ctx.use(Messages).require(id, ctx.visibility);
    const before = parseList<Reaction>(row.reactions);
    const others = before.filter((each) => each.agent_id !== ctx.actor.id || each.reaction !== reaction);
    const after = remove ? others : [...others, { agent_id: ctx.actor.id, reaction }];
    if (after.length === before.length) return toMessage(row);
    if (after.length > LIMITS.reactionsPerMessage) {
      throw new Refusal("VALIDATION_ERROR", `A message takes at most ${LIMITS.reactionsPerMessage} reactions.`);
    }
    return change(ctx, "message.reacted", row, { reactions: JSON.stringify(after) });
  },

  "messages.delete"(ctx, { id }) {
    const row = requireOwn(ctx, id, "delete");
    ctx.use(Messages).remove(eq(messages.id, id));
    ctx.emit("message.deleted", { id }, audienceOf(row));
    return { deleted: true };
  },

  "messages.purge"(ctx, { before, ...filter }) {
    const isOld = before === undefined ? undefined : lt(messages.createdAt, before);
    const purged = ctx.use(Messages).remove(and(matching(ctx, filter), isOld));
    ctx.use(Mailboxes).forgetOrphans();
    if (purged > 0) ctx.emit("messages.purged", { purged });
    return { purged };
  },
};

function onEvent(ctx: Context, event: Change): void {
  if (event.type === "agent.removed") ctx.use(Mailboxes).forgetAgent(event.data.id);
  // The channel's earlier messages are now in this agent's inbox.
  if (event.type === "channel.joined") ctx.wake(mailKey(event.data.agent_id));
}

export const messagesFeature: Feature = {
  handlers,
  groupable: ["messages.send", "messages.reply"],
  sections,
  cleanUp,
  needs,
  onEvent,
};
