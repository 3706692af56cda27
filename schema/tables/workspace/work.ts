import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { ChangedFile, LocalVerdict } from "../../work.ts";

/** Each tree's unmerged change is one row, so a report costs one however many files it has. */
export const trees = sqliteTable("trees", {
  id: text().primaryKey(),
  repository: text().notNull(),
  machine: text().notNull(),
  /** The id of the identity that reports it; null on an open hub. */
  owner: text(),
  folder: text().notNull(),
  branch: text(),
  /** Rises with each report, so that of two trees' verdicts on each other the later counts. */
  revision: integer().notNull(),
  updatedAt: integer("updated_at").notNull(),
  conflicts: text({ mode: "json" }).$type<LocalVerdict[]>().notNull(),
  files: text({ mode: "json" }).$type<ChangedFile[]>().notNull(),
});
