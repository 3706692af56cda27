import { integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";

/** Every change in order: the source of socket replay and of the feed. Times here and elsewhere are epoch ms. */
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
