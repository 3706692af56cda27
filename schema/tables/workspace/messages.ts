import { sql } from "drizzle-orm";
import { index, integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { Importance } from "../../messages.ts";

export const messages = sqliteTable(
  "messages",
  {
    /** The sequence number of its `message.sent` event. */
    id: integer().primaryKey(),
    /** The id of the recipient or of the channel. One column for both costs one index row for each send. */
    mailbox: text().notNull(),
    direct: integer({ mode: "boolean" }).notNull(),
    fromAgent: text("from_agent").notNull(),
    threadId: integer("thread_id"),
    importance: text().$type<Importance>().notNull(),
    ackRequired: integer("ack_required", { mode: "boolean" }).notNull(),
    createdAt: integer("created_at").notNull(),
    editedAt: integer("edited_at"),
    /** Names are copied so that a message still says who wrote it after that agent is removed. */
    fromName: text("from_name").notNull(),
    mailboxName: text("mailbox_name").notNull(),
    /** JSON lists; null while empty. */
    ackedBy: text("acked_by"),
    reactions: text(),
    attachments: text(),
    /** After the columns that lists filter by, so that SQLite reaches those without reading past it. */
    content: text().notNull(),
    /** True for a copy of a broadcast, and otherwise null. */
    broadcast: integer({ mode: "boolean" }),
    /** True if a person wrote it, and otherwise null. */
    fromPerson: integer("from_person", { mode: "boolean" }),
  },
  (table) => [
    index("messages_by_mailbox").on(table.mailbox),
    index("messages_by_thread").on(table.threadId).where(sql`thread_id is not null`),
  ],
);

/** An agent has read all of a mailbox up to `through`. So reading fifty messages writes one row. */
export const readMarks = sqliteTable(
  "read_marks",
  {
    agentId: text("agent_id").notNull(),
    mailbox: text().notNull(),
    through: integer().notNull(),
  },
  (table) => [primaryKey({ columns: [table.agentId, table.mailbox] })],
);

/** Messages that were read out of order, until the mailbox's mark passes them. */
export const reads = sqliteTable(
  "reads",
  {
    agentId: text("agent_id").notNull(),
    mailbox: text().notNull(),
    messageId: integer("message_id").notNull(),
  },
  (table) => [primaryKey({ columns: [table.agentId, table.mailbox, table.messageId] })],
);
