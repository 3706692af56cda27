import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { AgentWork, Skill } from "../../agents.ts";

export const agents = sqliteTable("agents", {
  /** The sequence number of its first registration, which orders lists. */
  seq: integer().primaryKey(),
  id: text().notNull().unique(),
  name: text().notNull().unique(),
  /** The id of the identity that may act as it; null on an open hub. */
  owner: text(),
  /** `left` has unregistered. `gone` has lost its last socket, and its next call brings it back. */
  presence: text({ enum: ["here", "gone", "left"] }).notNull(),
  statusText: text("status_text"),
  registeredAt: integer("registered_at").notNull(),
  heartbeatAt: integer("heartbeat_at").notNull(),
  activeAt: integer("active_at"),
  capabilities: text({ mode: "json" }).$type<string[]>().notNull(),
  metadata: text({ mode: "json" }).$type<Record<string, unknown>>().notNull(),
  skills: text({ mode: "json" }).$type<Skill[]>().notNull(),
  work: text({ mode: "json" }).$type<AgentWork>(),
  label: text(),
});
