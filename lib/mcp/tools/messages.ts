import * as z from "zod";
import { Refusal } from "../../../schema/errors.ts";
import { Importance } from "../../../schema/messages.ts";
import { attachmentsOf, showAttachment } from "../attachments.ts";
import { MAX_WAIT_MS, needed, tool } from "../tool.ts";

/** Some clients show 10,240 bytes of an answer, and the rest would be marked as read, unseen. Notes need room too. */
const MAX_INBOX_BYTES = 9500;

const MessageId = z.number().optional();

export const sendTool = tool({
  name: "comm_send",
  description:
    "Send a message to an agent, a channel or all, as a reply or a forward. " +
    "With message_id: edit yours, react, or remove the reaction or message.",
  input: z.object({
    content: z.string().optional(),
    to: z.string().optional().describe("An agent's name"),
    channel: z.string().optional(),
    broadcast: z.boolean().optional(),
    reply_to: MessageId.describe("A message id"),
    forward: MessageId.describe("A message id"),
    comment: z.string().optional().describe("On a forward"),
    thread_id: MessageId,
    importance: Importance.optional(),
    ack_required: z.boolean().optional(),
    attach: z.array(z.string()).optional().describe("File paths or attachment ids"),
    attach_text: z.string().optional().describe("A long log, as a file"),
    attach_name: z.string().optional(),
    message_id: MessageId,
    reaction: z.string().optional().describe("Such as +1, done or blocked"),
    remove: z.boolean().optional(),
  }),
  isRetriedByKey: true,
  async run(turn, { forward, reply_to, broadcast, message_id: id, reaction, remove, thread_id, ...all }) {
    const { call } = turn;
    const { attach, attach_text, attach_name, ...given } = all;
    if (id && (attach?.length || attach_text !== undefined)) {
      throw new Refusal("VALIDATION_ERROR", 'Only a new message takes attachments. Use "reply_to".');
    }
    const attachments = await attachmentsOf(turn, attach, attach_text, attach_name);
    const input = { ...given, content: needed(given.content), attachments };
    if (id && reaction !== undefined) return call("messages.react", { id, reaction, remove });
    if (id) return remove ? call("messages.delete", { id }) : call("messages.edit", { id, content: input.content });
    if (forward) return call("messages.forward", { ...input, id: forward, comment: given.comment ?? given.content });
    if (reply_to) return call("messages.reply", { ...input, id: reply_to });
    if (broadcast) return call("messages.broadcast", input);
    if (given.to === undefined && given.channel === undefined) {
      throw new Refusal("VALIDATION_ERROR", 'Give one of "to", "channel", "broadcast", "reply_to" and "forward".');
    }
    return call("messages.send", { ...input, thread_id: thread_id || undefined });
  },
});

const InboxFields = z.object({
  unread_only: z.boolean().optional().describe("Default true"),
  limit: z.number().optional(),
  importance: Importance.optional(),
  after: MessageId.describe("A message id"),
});

export const inboxTool = tool({
  name: "comm_inbox",
  description:
    "Take your oldest unread messages. " +
    "Or, by id: read a thread or attachment, ack a message, or see who has read yours (deliveries).",
  input: InboxFields.extend({
    thread_id: MessageId,
    ack: MessageId,
    deliveries: MessageId,
    attachment: z.string().optional(),
    offset: z.number().optional().describe("In the attachment"),
  }),
  showsPeerText: true,
  run(turn, { thread_id, ack, deliveries, attachment, offset, ...read }) {
    const { call, inbox } = turn;
    if (attachment) return showAttachment(turn, attachment, offset);
    if (thread_id) return call("messages.thread", { id: thread_id });
    if (ack) return call("messages.ack", { id: ack });
    if (deliveries) return call("messages.deliveries", { id: deliveries });
    return inbox({ ...read, max_bytes: MAX_INBOX_BYTES });
  },
});

export const pollTool = tool({
  name: "comm_poll",
  description: "Wait for messages and take them; [] if none comes.",
  input: InboxFields.extend({
    timeout_ms: z.number().min(0).default(5000).describe(`At most ${MAX_WAIT_MS}`),
  }),
  showsPeerText: true,
  run: ({ inbox }, { timeout_ms, ...read }) =>
    inbox({ ...read, max_bytes: MAX_INBOX_BYTES, wait_ms: Math.ceil(Math.min(timeout_ms, MAX_WAIT_MS)) }),
});

export const searchTool = tool({
  name: "comm_search",
  description: "Search messages. Every word must occur.",
  input: z.object({
    query: z.string(),
    channel: z.string().optional(),
    from: z.string().optional(),
    limit: z.number().optional(),
  }),
  hints: { readOnlyHint: true },
  showsPeerText: true,
  run: ({ call }, { query, ...filter }) => call("messages.search", { q: query, ...filter }),
});
