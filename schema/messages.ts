import * as z from "zod";
import { Attachment, AttachmentInputs } from "./attachments.ts";
import {
  AgentRef,
  ChannelRef,
  Deleted,
  label,
  Offset,
  PageSize,
  Purged,
  pageSize,
  RepositoryName,
  Time,
  TimeInput,
  text,
  WaitMs,
} from "./fields.ts";
import { LIMITS } from "./limits.ts";
import { operation } from "./operation.ts";

export const Importance = z.enum(["low", "normal", "high", "urgent"]);
/** How pressing a message is. */
export type Importance = z.output<typeof Importance>;

export const MessageId = z.int().positive();

const Comment = text(LIMITS.contentLength).refine((value) => !value.includes("\0"), "must not hold a NUL character");
export const Content = Comment.refine((value) => value.trim() !== "", "must not be blank");

export const Reaction = z.object({ agent_id: z.uuid(), reaction: z.string() });
export type Reaction = z.output<typeof Reaction>;

export const Message = z
  .object({
    id: MessageId,
    channel_id: z.uuid().nullable(),
    channel_name: z.string().nullable(),
    from_agent: z.uuid(),
    from_name: z.string(),
    to_agent: z.uuid().nullable(),
    to_name: z.string().nullable(),
    thread_id: MessageId.nullable(),
    branch_id: z.null().describe("Always null; agent-comm's clients expect the field"),
    content: z.string(),
    importance: Importance,
    ack_required: z.boolean(),
    acked_by: z.array(z.uuid()),
    reactions: z.array(Reaction),
    attachments: z.array(Attachment),
    created_at: Time,
    edited_at: Time.nullable(),
    broadcast: z.literal(true).optional().describe("Set on each copy of a broadcast"),
    from_person: z.literal(true).optional().describe("It was sent under a person's own name"),
    recipient_offline: z.literal(true).optional().describe("Set in the answer to a send if the recipient is offline"),
  })
  .meta({ id: "Message" });
/** A direct message, or a post in a channel. */
export type Message = z.output<typeof Message>;

export const Delivery = z
  .object({
    message_id: MessageId,
    agent_id: z.uuid(),
    name: z.string(),
    read: z.boolean(),
    acked: z.boolean(),
    unread_for_s: z.int().nullable().describe("Seconds since it was sent, while it is unread"),
  })
  .meta({ id: "Delivery" });
/** Whether one recipient has read and acknowledged a message. */
export type Delivery = z.output<typeof Delivery>;

export const Hit = z.object({
  message: Message,
  snippet: z.string().describe("HTML: escaped text, with matches in <mark>"),
  rank: z.number().describe("Lowest is best"),
});
/** A message that a search has found, with a snippet and its rank. */
export type Hit = z.output<typeof Hit>;

const sender = {
  from: AgentRef.optional(),
  importance: Importance.default("normal"),
  ack_required: z.boolean().default(false),
  attachments: AttachmentInputs.optional(),
};
const target = { to: AgentRef.optional(), channel: ChannelRef.optional() };
const oneMessage = { id: MessageId, agent: AgentRef.optional() };

export const messageOperations = {
  "messages.send": operation({
    summary: "Send a message to an agent, who may be offline, or to a channel that the sender has joined.",
    routes: ["POST /api/messages", "POST /api/agents/:from/messages"],
    access: "member",
    effect: "write",
    actor: ["from"],
    status: 201,
    input: z.object({ ...sender, ...target, content: Content, thread_id: MessageId.optional() }),
    output: Message,
  }),
  "messages.broadcast": operation({
    summary: "Send a direct message to every other agent that is not offline.",
    routes: ["POST /api/messages/broadcast"],
    access: "member",
    effect: "write",
    actor: ["from"],
    status: 201,
    input: z.object({
      ...sender,
      content: Content,
      repository: RepositoryName.optional().describe("Leave out agents in other repositories; by default the sender's"),
    }),
    output: z.object({ sent: z.int(), messages: z.array(Message) }),
  }),
  "messages.reply": operation({
    summary: "Reply in a message's thread: to its channel, or to the other party.",
    routes: ["POST /api/messages/:id/reply"],
    access: "member",
    effect: "write",
    actor: ["from"],
    status: 201,
    input: z.object({ id: MessageId, ...sender, content: Content }),
    output: Message,
  }),
  "messages.forward": operation({
    summary: "Pass a message on with its attachments, and a comment if you like.",
    routes: ["POST /api/messages/:id/forward"],
    access: "member",
    effect: "write",
    actor: ["from"],
    status: 201,
    input: z.object({ id: MessageId, ...sender, ...target, comment: Comment.optional() }),
    output: Message,
  }),
  "messages.inbox": operation({
    summary: "Take the oldest unread messages and mark just those as read. It can wait for some.",
    routes: ["POST /api/agents/:agent/inbox"],
    access: "member",
    effect: "upkeep",
    actor: ["agent"],
    consumes: true,
    input: z.object({
      agent: AgentRef.optional(),
      unread_only: z.boolean().default(true).describe("False gives read messages too, newest first"),
      after: z.int().min(0).optional().describe("Read on from this message id, whatever the marks say"),
      importance: Importance.optional().describe("Only messages of this importance"),
      peek: z.boolean().default(false).describe("Mark nothing as read"),
      limit: PageSize,
      max_length: z
        .int()
        .min(1)
        .max(LIMITS.inboxLength)
        .default(LIMITS.inboxLength)
        .describe("Stop before the answer passes this many characters; one message always comes"),
      max_bytes: z.int().min(1).optional().describe("Likewise, in bytes of UTF-8"),
      wait_ms: WaitMs,
    }),
    output: z.array(Message),
  }),
  "messages.unread": operation({
    summary: "Count an agent's unread messages, up to 1,000, and name their senders.",
    routes: ["GET /api/agents/:agent/unread"],
    access: "member",
    effect: "read",
    actor: ["agent"],
    input: z.object({ agent: AgentRef.optional() }),
    output: z.object({ count: z.int(), from: z.array(z.string()), oldest_at: Time.nullable() }),
  }),
  "messages.read": operation({
    summary: "Mark messages as read, such as those that came by push.",
    routes: ["POST /api/agents/:agent/read"],
    access: "member",
    effect: "upkeep",
    actor: ["agent"],
    idempotent: true,
    input: z.object({ agent: AgentRef.optional(), ids: z.array(MessageId).max(LIMITS.pageSize) }),
    output: z.object({ marked: z.int().describe("How many of them the agent has now read, also if it had before") }),
  }),
  "messages.list": operation({
    summary: "List the messages that the caller may see, newest first.",
    routes: ["GET /api/messages"],
    access: "observer",
    effect: "read",
    input: z.object({
      from: AgentRef.optional(),
      ...target,
      direct: z.boolean().optional().describe("Only direct messages, or none"),
      with: AgentRef.optional().describe("Only direct messages from or to this agent"),
      repository: RepositoryName.optional().describe("Leave out those from or to agents in other repositories"),
      before: MessageId.optional().describe("Only messages older than this one"),
      after: z.int().min(0).optional().describe("Only the messages next after this one"),
      limit: PageSize,
      offset: Offset,
    }),
    output: z.array(Message),
  }),
  "messages.search": operation({
    summary: "Find messages that hold every word of the query, ignoring case and accents.",
    routes: ["GET /api/search"],
    access: "observer",
    effect: "read",
    input: z.object({
      q: z.string().min(1).max(LIMITS.queryLength),
      channel: ChannelRef.optional(),
      from: AgentRef.optional(),
      repository: RepositoryName.optional().describe("Leave out those from or to agents in other repositories"),
      limit: pageSize(20, LIMITS.searchPageSize),
    }),
    output: z.array(Hit),
  }),
  "messages.undelivered": operation({
    summary: "List the direct messages that their recipients have not read, oldest first.",
    routes: ["GET /api/messages/undelivered"],
    access: "observer",
    effect: "read",
    input: z.object({ from: AgentRef.optional(), limit: PageSize }),
    output: z.array(Delivery.extend({ from_name: z.string() })),
  }),
  "messages.get": operation({
    summary: "Get one message.",
    routes: ["GET /api/messages/:id"],
    access: "observer",
    effect: "read",
    input: z.object({ id: MessageId }),
    output: Message,
  }),
  "messages.thread": operation({
    summary: "Get the thread that a message belongs to, oldest first.",
    routes: ["GET /api/messages/:id/thread"],
    access: "observer",
    effect: "read",
    input: z.object({
      id: MessageId,
      after: MessageId.optional(),
      limit: z.int().min(1).max(LIMITS.threadMessages).optional(),
    }),
    output: z.array(Message),
  }),
  "messages.deliveries": operation({
    summary: "Tell, for each recipient of a message, whether they have read and acknowledged it.",
    routes: ["GET /api/messages/:id/deliveries"],
    access: "observer",
    effect: "read",
    input: z.object({ id: MessageId }),
    output: z.array(Delivery),
  }),
  "messages.edit": operation({
    summary: "Change the content of your own message.",
    routes: ["PATCH /api/messages/:id"],
    access: "member",
    effect: "write",
    actor: ["agent"],
    input: z.object({ ...oneMessage, content: Content }),
    output: Message,
  }),
  "messages.ack": operation({
    summary: "Acknowledge a message that was sent to you, which also marks it as read.",
    routes: ["POST /api/messages/:id/ack"],
    access: "member",
    effect: "write",
    actor: ["agent"],
    input: z.object(oneMessage),
    output: Message,
  }),
  "messages.react": operation({
    summary: "Add a reaction to a message, or remove yours.",
    routes: ["POST /api/messages/:id/reactions"],
    access: "member",
    effect: "write",
    actor: ["agent"],
    input: z.object({
      ...oneMessage,
      reaction: label(LIMITS.reactionLength).describe('Such as "+1", "done" or "blocked"'),
      remove: z.boolean().default(false),
    }),
    output: Message,
  }),
  "messages.delete": operation({
    summary: "Delete your own message. Its replies stay.",
    routes: ["DELETE /api/messages/:id"],
    access: "member",
    effect: "write",
    actor: ["agent", "agent_id"],
    input: z.object({ ...oneMessage, agent_id: AgentRef.optional().describe("Another name for `agent`") }),
    output: Deleted,
  }),
  "messages.purge": operation({
    summary: "Delete all messages that pass the filters; without a filter, all there are.",
    routes: ["DELETE /api/messages"],
    access: "owner",
    effect: "write",
    // Strict, because a misspelt filter would otherwise delete everything.
    input: z.strictObject({ before: TimeInput.optional(), from: AgentRef.optional(), channel: ChannelRef.optional() }),
    output: Purged,
  }),
};

export interface MessageEvents {
  "message.sent": Message;
  "message.edited": Message;
  "message.acked": Message;
  "message.reacted": Message;
  "message.deleted": { id: number };
  /** For direct messages only: each member reads each channel message, and every event is a row written. */
  "message.read": { agent_id: string; ids: number[] };
  "messages.purged": { purged: number };
}
