import { integer, primaryKey, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";

/** Changes that have a row of their own. See functions/kernel/event-log.ts. Times here and elsewhere are epoch ms. */
export const events = sqliteTable("events", {
  seq: integer().primaryKey(),
  type: text().notNull(),
  at: integer().notNull(),
  agentId: text("agent_id"),
  /** JSON. Null when the data is a message, which is then read from its own row and so goes with it. */
  data: text(),
  messageId: integer("message_id"),
  /** JSON ids of the agents that it is addressed to. */
  concerns: text(),
  channelId: text("channel_id"),
  /** Only the agents that it concerns may see it, and owners. */
  private: integer({ mode: "boolean" }).notNull(),
  feedType: text("feed_type"),
  feedTarget: text("feed_target"),
  feedPreview: text("feed_preview"),
});

/** Short changes that the feed does not show, which share a row with their neighbours in the sequence. */
export const eventBlocks = sqliteTable("event_blocks", {
  block: integer().primaryKey(),
  /** JSON objects, oldest first, with commas between. */
  events: text().notNull(),
});

/** The first answer to each idempotency key. A long one takes several parts, as a row holds 2 MB. */
export const receipts = sqliteTable(
  "receipts",
  {
    key: text().notNull(),
    part: integer().notNull(),
    at: integer().notNull(),
    fingerprint: text().notNull(),
    answer: text().notNull(),
  },
  (table) => [primaryKey({ columns: [table.key, table.part] })],
);

/** The short answers to a client's numbered keys in one hour, up to 36 in a row. See functions/kernel/receipts.ts. */
export const receiptBlocks = sqliteTable(
  "receipt_blocks",
  {
    id: integer().primaryKey(),
    /** The keys without their last character. */
    prefix: text().notNull(),
    hour: integer().notNull(),
    /** For each key a line break, its last character, the fingerprint, a tab and the answer. */
    lines: text().notNull(),
  },
  (table) => [uniqueIndex("receipt_blocks_by_prefix").on(table.prefix, table.hour)],
);

/** Single numbers that the workspace keeps about itself. */
export const counters = sqliteTable("counters", {
  name: text().primaryKey(),
  value: integer().notNull(),
});

/** For each key, such as a sender, its rows' numbers in one block of the sequence. See functions/kernel/postings.ts. */
export const postings = sqliteTable(
  "postings",
  {
    source: text().notNull(),
    key: text().notNull(),
    block: integer().notNull(),
    /** A JSON list. */
    ids: text().notNull(),
  },
  (table) => [primaryKey({ columns: [table.source, table.key, table.block] })],
);
