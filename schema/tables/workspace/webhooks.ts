import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";

export const webhooks = sqliteTable("webhooks", {
  name: text().primaryKey(),
  url: text().notNull(),
  format: text({ enum: ["json", "text"] }).notNull(),
  createdAt: integer("created_at").notNull(),
});

/** A call is written with the change that fired its rule, and removed once it is answered or given up. */
export const webhookCalls = sqliteTable("webhook_calls", {
  /** The same in every attempt, so that the receiver can tell a repeat. */
  id: text().primaryKey(),
  webhook: text().notNull(),
  rule: text().notNull(),
  text: text().notNull(),
  attempts: integer().notNull(),
  dueAt: integer("due_at").notNull(),
});
