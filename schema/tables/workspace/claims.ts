import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { ClaimScope } from "../../claims.ts";

/** Live claims only. They are searched in memory, so the table needs no index, which would cost rows. */
export const claims = sqliteTable("claims", {
  /** The sequence number of its grant, and so its fence. */
  id: integer().primaryKey(),
  agentId: text("agent_id").notNull(),
  agentName: text("agent_name").notNull(),
  /** The socket client that it is tied to. */
  client: text(),
  mode: text({ enum: ["exclusive", "shared"] }).notNull(),
  automatic: integer({ mode: "boolean" }).notNull(),
  /** Its holder had a socket. If that is missing later, it was lost while the hub could not notice. */
  connected: integer({ mode: "boolean" }).notNull(),
  createdAt: integer("created_at").notNull(),
  ttlMs: integer("ttl_ms").notNull(),
  expiresAt: integer("expires_at").notNull(),
  /** Its holder has lost its socket, and must be back by this time. */
  graceUntil: integer("grace_until"),
  reason: text(),
  resources: text({ mode: "json" }).$type<string[]>().notNull(),
  /** Null if it counts in every repository. */
  scope: text({ mode: "json" }).$type<ClaimScope>(),
});
