// Apps and their users. Keys are public, those of recovery codes too, and invites are hashed.
import { index, integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { Kdf } from "../../login.ts";

export const apps = sqliteTable(
  "apps",
  {
    name: text().primaryKey(),
    workspaceId: text("workspace_id").notNull(),
    origins: text({ mode: "json" }).$type<string[]>().notNull(),
    open: integer({ mode: "boolean" }).notNull(),
    createdAt: integer("created_at").notNull(),
    /** The row stays, because a back end may still trust the name, which no other workspace must then get. */
    deletedAt: integer("deleted_at"),
  },
  (table) => [index("apps_by_workspace").on(table.workspaceId)],
);

export const appUsers = sqliteTable(
  "app_users",
  {
    app: text().notNull(),
    name: text().notNull(),
    /** The `sub` of its tokens. */
    id: text().notNull(),
    publicKey: text("public_key").notNull(),
    kdf: text({ mode: "json" }).$type<Kdf>().notNull(),
    recoveryKey: text("recovery_key").notNull(),
    createdAt: integer("created_at").notNull(),
  },
  (table) => [primaryKey({ columns: [table.app, table.name] })],
);

/** An invite is deleted when it is used. */
export const appInvites = sqliteTable(
  "app_invites",
  {
    /** SHA-256 of the secret. */
    hash: text().primaryKey(),
    id: text().notNull(),
    app: text().notNull(),
    /** An identity's id; null on an open hub. */
    createdBy: text("created_by"),
    expiresAt: integer("expires_at").notNull(),
  },
  (table) => [index("app_invites_by_app").on(table.app)],
);

/** The challenges of apps that have been answered. Expiry leads the key, so that removing old rows needs no index. */
export const spentChallenges = sqliteTable(
  "spent_challenges",
  { expiresAt: integer("expires_at").notNull(), nonce: text().notNull() },
  (table) => [primaryKey({ columns: [table.expiresAt, table.nonce] })],
);

/** The services for which members hold tokens. No app can take such a name, or those tokens would pass at it. */
export const audiences = sqliteTable("audiences", {
  name: text().primaryKey(),
  expiresAt: integer("expires_at").notNull(),
});
