import * as z from "zod";
import { Refusal } from "../../../schema/errors.ts";
import { Importance } from "../../../schema/messages.ts";
import { attachmentsOf, showAttachment } from "../attachments.ts";
import { MAX_WAIT_MS, needed, tool } from "../tool.ts";

/** Clients cut an answer at about 25,000 tokens, and what they cut would be marked as read, unseen. */
const MAX_INBOX_LENGTH = 60_000;

const MessageId = z.number().optional();

export const sendTool = tool({
  name: "comm_send",
  description:
    "Send a message: to an agent, to a channel, to all (broadcast), as a reply (reply_to) or a forward. " +
    "With message_id, change one instead: edit it (content), react to it, or delete it.",
  input: z.object({
    content: z.string().optional(),
    to: z.string().optional().describe("An agent's name"),
    channel: z.string().optional(),
    broadcast: z.boolean().optional(),
    reply_to: MessageId.describe("A message's id"),
    forward: MessageId.describe("A message's id; needs to or channel"),
    comment: z.string().optional().describe("Goes above a forward"),
    thread_id: MessageId,
    importance: Importance.optional(),
    ack_required: z.boolean().optional(),
    attach: z.array(z.string()).optional().describe("Paths of files to attach, or attachment ids"),
    attach_text: z.string().optional().describe("A long log or diff, to attach as a file"),
    attach_name: z.string().optional().describe("That file's name"),
    message_id: MessageId.describe("The message to edit, react to or delete"),
    reaction: z.string().optional().describe('Such as "+1", "done" or "blocked"'),
    remove: z.boolean().optional().describe("Remove that reaction; without one, delete the message"),
  }),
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
  limit: z.number().optional().describe("Default 50"),
  importance: Importance.optional(),
  after: MessageId.describe("Read on from this message id, read or not"),
});

export const inboxTool = tool({
  name: "comm_inbox",
  description:
    "Take your oldest unread messages, direct and from your channels; they are then marked as read. " +
    "Or: read a thread or an attachment, acknowledge a message, or see who has read one that you sent.",
  input: InboxFields.extend({
    thread_id: MessageId.describe("Get this message's thread instead"),
    ack: MessageId.describe("Acknowledge this message instead"),
    deliveries: MessageId.describe("See who has read and acknowledged this message instead"),
    attachment: z.string().optional().describe("Read the attachment with this id instead"),
    offset: z.number().optional().describe("Its next_offset, to read on"),
  }),
  showsPeerText: true,
  run(turn, { thread_id, ack, deliveries, attachment, offset, ...read }) {
    const { call, inbox } = turn;
    if (attachment) return showAttachment(turn, attachment, offset);
    if (thread_id) return call("messages.thread", { id: thread_id });
    if (ack) return call("messages.ack", { id: ack });
    if (deliveries) return call("messages.deliveries", { id: deliveries });
    return inbox({ ...read, max_length: MAX_INBOX_LENGTH });
  },
});

export const pollTool = tool({
  name: "comm_poll",
  description: "Wait for messages, and take them as comm_inbox does. Gives [] if none comes in time.",
  input: InboxFields.extend({
    timeout_ms: z.number().min(0).default(5000).describe(`At most ${MAX_WAIT_MS}`),
  }),
  showsPeerText: true,
  run: ({ inbox }, { timeout_ms, ...read }) =>
    inbox({ ...read, max_length: MAX_INBOX_LENGTH, wait_ms: Math.ceil(Math.min(timeout_ms, MAX_WAIT_MS)) }),
});

export const searchTool = tool({
  name: "comm_search",
  description: "Search the messages that you may see. Every word must occur.",
  input: z.object({
    query: z.string(),
    channel: z.string().optional(),
    from: z.string().optional().describe("An agent's name"),
    limit: z.number().optional().describe("Default 20"),
  }),
  hints: { readOnlyHint: true },
  showsPeerText: true,
  run: ({ call }, { query, ...filter }) => call("messages.search", { q: query, ...filter }),
});
