// Nothing in these tables logs anyone in: keys are public, and invites are hashed.
import { index, integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { Kdf } from "../../login.ts";
import { ROLES } from "../../operation.ts";

export const workspaces = sqliteTable("workspaces", {
  /** The id of its Durable Object. */
  id: text().primaryKey(),
  name: text().notNull().unique(),
  createdAt: integer("created_at").notNull(),
});

/** Whose key is whose. What an identity may do is the workspace's own record. */
export const identities = sqliteTable(
  "identities",
  {
    workspaceId: text("workspace_id").notNull(),
    name: text().notNull(),
    id: text().notNull(),
    publicKey: text("public_key").notNull(),
    kdf: text({ mode: "json" }).$type<Kdf>(),
  },
  (table) => [primaryKey({ columns: [table.workspaceId, table.name] })],
);

export const invites = sqliteTable(
  "invites",
  {
    /** SHA-256 of the secret. */
    hash: text().primaryKey(),
    id: text().notNull(),
    workspaceId: text("workspace_id").notNull(),
    role: text({ enum: ROLES }).notNull(),
    /** An identity's id; null for the operator. */
    createdBy: text("created_by"),
    expiresAt: integer("expires_at").notNull(),
    /** The identity that it made. */
    usedBy: text("used_by"),
  },
  (table) => [index("invites_by_workspace").on(table.workspaceId)],
);

export const loginFailures = sqliteTable(
  "login_failures",
  {
    /** A keyed hash of what was tried, such as a name, and of where the attempts came from. */
    source: text().primaryKey(),
    count: integer().notNull(),
    expiresAt: integer("expires_at").notNull(),
  },
  (table) => [index("login_failures_by_expiry").on(table.expiresAt)],
);

/** One row: what the salts of unknown names are made from. It outlives the hub's secret, as real salts do. */
export const decoys = sqliteTable("decoys", {
  id: integer().primaryKey(),
  seed: text().notNull(),
});
