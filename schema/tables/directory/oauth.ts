import { index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";

/** The OAuth library's clients, grants and tokens. It stores codes, tokens and secrets only as hashes. */
export const oauthRecords = sqliteTable(
  "oauth_records",
  {
    key: text().primaryKey(),
    value: text().notNull(),
    metadata: text({ mode: "json" }),
    expiresAt: integer("expires_at"),
  },
  (table) => [index("oauth_records_by_expiry").on(table.expiresAt)],
);
