import type * as z from "zod";
import type { Delivery, Message, messageOperations } from "../../../schema/messages.ts";
import { formatOptionalTime, SECOND_MS } from "../../../schema/time.ts";
import type { AgentRow } from "../../kernel/agents.ts";
import { type Context, Wait } from "../../kernel/feature.ts";
import { Channels } from "../channels/channels.ts";
import { Mailboxes, type MessageHeader } from "./mailboxes.ts";
import { type MessageRow, Messages, mailKey, parseList, toMessage } from "./messages.ts";

type Operations = typeof messageOperations;
type InboxRead = z.output<Operations["messages.inbox"]["input"]>;

/** Messages that arrive within this time of the first wake a waiting reader together. */
const BURST_MS = 50;
const MAX_COUNTED = 1000;

const mailboxesOf = (ctx: Context, agent: AgentRow): string[] => [agent.id, ...ctx.use(Channels).joinedBy(agent.id)];

export const isRecipient = (ctx: Context, agent: AgentRow, message: MessageHeader): boolean =>
  message.direct
    ? message.mailbox === agent.id
    : message.fromAgent !== agent.id && ctx.use(Channels).has(message.mailbox, agent.id);

/** Marks messages that are in the calling agent's inbox and unread. */
function markUnread(ctx: Context, unread: readonly MessageHeader[]): void {
  const reader = ctx.actor.id;
  const idsOf = (headers: readonly MessageHeader[]): number[] => headers.map(({ id }) => id);
  for (const [mailbox, headers] of Map.groupBy(unread, ({ mailbox }) => mailbox)) {
    ctx.use(Mailboxes).mark(reader, mailbox, idsOf(headers));
  }
  const direct = unread.filter((header) => header.direct);
  for (const [sender, headers] of Map.groupBy(direct, ({ fromAgent }) => fromAgent)) {
    ctx.emit("message.read", { agent_id: reader, ids: idsOf(headers) }, { concerns: [reader, sender], private: true });
  }
}

/** Marks those of the messages that are the calling agent's to read, and says how many those are. */
export function markRead(ctx: Context, messages: readonly MessageHeader[]): number {
  const own = messages.filter((message) => isRecipient(ctx, ctx.actor, message));
  markUnread(
    ctx,
    own.filter((message) => !ctx.use(Mailboxes).hasRead(ctx.actor.id, message)),
  );
  return own.length;
}

function choose(
  ctx: Context,
  read: Pick<InboxRead, "unread_only" | "after" | "importance" | "limit">,
): MessageHeader[] {
  const mailboxes = ctx.use(Mailboxes);
  const { id: reader } = ctx.actor;
  const { after, unread_only } = read;
  const chosen = mailboxesOf(ctx, ctx.actor).flatMap((mailbox) => {
    if (after !== undefined) return mailboxes.after(reader, mailbox, after, read);
    return unread_only ? mailboxes.unread(reader, mailbox, read) : mailboxes.newest(reader, mailbox, read);
  });
  const direction = after !== undefined || unread_only ? 1 : -1;
  return chosen.sort((a, b) => direction * (a.id - b.id)).slice(0, read.limit);
}

export function readInbox(ctx: Context, read: InboxRead): Message[] | Wait {
  const chosen = choose(ctx, read);
  if (chosen.length === 0 && ctx.canWait) {
    return new Wait(mailboxesOf(ctx, ctx.actor).map(mailKey), { settleMs: BURST_MS });
  }
  const taken: Message[] = [];
  let [length, bytes] = [0, 1];
  for (const { id } of chosen) {
    const message = toMessage(ctx.use(Messages).require(id, "all"));
    const text = JSON.stringify(message);
    length += text.length;
    if (read.max_bytes) bytes += new TextEncoder().encode(text).length + 1;
    if ((length > read.max_length || bytes > (read.max_bytes ?? bytes)) && taken.length > 0) break;
    taken.push(message);
  }
  const areAllUnread = read.unread_only && read.after === undefined;
  if (!read.peek) (areAllUnread ? markUnread : markRead)(ctx, chosen.slice(0, taken.length));
  return taken;
}

export function countUnread(ctx: Context): z.output<Operations["messages.unread"]["output"]> {
  const unread = choose(ctx, { unread_only: true, limit: MAX_COUNTED });
  return {
    count: unread.length,
    from: [...new Set(unread.map(({ fromName }) => fromName))],
    oldest_at: formatOptionalTime(unread[0]?.createdAt ?? null),
  };
}

export function deliveryOf(ctx: Context, message: MessageRow, recipient: Pick<AgentRow, "id" | "name">): Delivery {
  const read = ctx.use(Mailboxes).hasRead(recipient.id, message);
  return {
    message_id: message.id,
    agent_id: recipient.id,
    name: recipient.name,
    read,
    acked: parseList(message.ackedBy).includes(recipient.id),
    unread_for_s: read ? null : Math.floor((ctx.now - message.createdAt) / SECOND_MS),
  };
}
