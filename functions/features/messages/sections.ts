import * as z from "zod";
import { ATTACHMENT_LIMITS } from "../../../schema/attachment-limits.ts";
import { Attachment, FileName } from "../../../schema/attachments.ts";
import { Refusal } from "../../../schema/errors.ts";
import { label, TimeInput, text } from "../../../schema/fields.ts";
import { parseInput } from "../../../schema/input.ts";
import { LIMITS } from "../../../schema/limits.ts";
import { Importance, Reaction } from "../../../schema/messages.ts";
import { attachmentLinks } from "../../../schema/tables/workspace/attachments.ts";
import { messages, readMarks, reads } from "../../../schema/tables/workspace/messages.ts";
import { Sequence } from "../../../schema/transfer.ts";
import { orNull, rowsOf, section, Uuid } from "../../kernel/sections.ts";
import { toMessage } from "./messages.ts";
import { searchTable } from "./search-index.ts";
import { indexText } from "./search-text.ts";

const MessageRecord = z.object({
  id: Sequence.min(1),
  channel_id: orNull(Uuid),
  channel_name: orNull(label()),
  from_agent: Uuid,
  from_name: orNull(label()),
  to_agent: orNull(Uuid),
  to_name: orNull(label()),
  thread_id: orNull(Sequence.min(1)),
  // agent-comm puts a forward's heading on top of content that may be at the limit already.
  content: text(3 * LIMITS.contentLength),
  importance: Importance.default("normal"),
  ack_required: z.boolean().default(false),
  acked_by: z.array(Uuid).max(LIMITS.agents).default([]),
  reactions: z.array(Reaction).max(LIMITS.reactionsPerMessage).default([]),
  attachments: z
    .array(Attachment.extend({ name: FileName }))
    .max(ATTACHMENT_LIMITS.perMessage)
    .default([]),
  created_at: TimeInput,
  edited_at: orNull(TimeInput),
  broadcast: z.boolean().optional(),
  from_person: z.boolean().optional(),
});

const listOrNull = (list: readonly unknown[]): string | null => (list.length > 0 ? JSON.stringify(list) : null);

/** Stands for a name that agent-comm's record lacks, until all agents and channels are in. */
export const UNNAMED = "";

const messageSection = section({
  name: "messages",
  table: messages,
  alsoFills: [attachmentLinks, searchTable],
  positions: [messages.id, messages.threadId],
  where: (seq) => `id <= ${seq}`,
  order: { by: messages.id, descending: true },
  toRecord: (_, row) => toMessage(row),
  stage({ put }, record) {
    const message = parseInput(MessageRecord, record);
    const { id, content, to_agent, channel_id } = message;
    const mailbox = to_agent ?? channel_id;
    if (mailbox === null || (to_agent !== null && channel_id !== null)) {
      throw new Refusal("VALIDATION_ERROR", 'It needs exactly one of "to_agent" and "channel_id".');
    }
    put(messages, {
      id,
      mailbox,
      direct: to_agent !== null,
      fromAgent: message.from_agent,
      threadId: message.thread_id,
      importance: message.importance,
      ackRequired: message.ack_required,
      createdAt: message.created_at,
      editedAt: message.edited_at,
      fromName: message.from_name ?? UNNAMED,
      mailboxName: message.to_name ?? message.channel_name ?? UNNAMED,
      ackedBy: listOrNull(message.acked_by),
      reactions: listOrNull(message.reactions),
      attachments: listOrNull(message.attachments),
      content,
      broadcast: message.broadcast || null,
      fromPerson: message.from_person || null,
    });
    put(searchTable, { rowid: id, words: indexText(content) });
    for (const attachment of message.attachments) put(attachmentLinks, { attachmentId: attachment.id, messageId: id });
  },
});

export const sections = [
  { ...rowsOf("read_marks", readMarks), positions: [readMarks.through] },
  { ...rowsOf("reads", reads), positions: [reads.messageId] },
  messageSection,
];
