import { sql } from "drizzle-orm";
import { index, integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { TaskWork } from "../../backlog.ts";

/** What the backlog adds to a packet. A row outlives its packet for as long as another task needs its result. */
export const backlog = sqliteTable(
  "backlog",
  {
    id: integer().primaryKey(),
    /** `retrying` waits out a back-off, and is shown as ready. */
    state: text({ enum: ["blocked", "ready", "retrying", "running", "done", "failed", "cancelled"] }).notNull(),
    /** 0 is the most urgent. */
    priority: integer().notNull(),
    repository: text(),
    toAgent: text("to_agent"),
    /** How many of `after` it still waits for. */
    waiting: integer().notNull(),
    skipped: integer({ mode: "boolean" }).notNull(),
    /** The identity that added it. */
    owner: text(),
    /** A hash of what an import knows it by. */
    importKey: text("import_key"),
    agentName: text("agent_name"),
    claimId: integer("claim_id"),
    /** Its agent has lost its socket, and must be back by this time. */
    graceUntil: integer("grace_until"),
    createdAt: integer("created_at").notNull(),
    finishedAt: integer("finished_at"),
    error: text(),
    paths: text({ mode: "json" }).$type<string[]>().notNull(),
    after: text({ mode: "json" }).$type<number[]>().notNull(),
    /** `before` has the contents of the agent's unmerged files when it took the task. */
    work: text({ mode: "json" }).$type<TaskWork & { before?: string[] | undefined }>(),
    /** JSON. */
    result: text(),
    text: text().notNull(),
  },
  (table) => [
    index("backlog_by_state").on(table.state, table.priority).where(sql`finished_at is null`),
    index("backlog_by_agent").on(table.toAgent).where(sql`to_agent is not null`),
    index("backlog_by_import").on(table.importKey).where(sql`import_key is not null`),
  ],
);

/** Finds what waits for a task. */
export const dependencies = sqliteTable(
  "dependencies",
  { after: integer().notNull(), task: integer().notNull() },
  (table) => [primaryKey({ columns: [table.after, table.task] })],
);

/** The agents that are told when there is a task for them. */
export const takers = sqliteTable("takers", {
  agentId: text("agent_id").primaryKey(),
  /** It asked for any task and got none. Otherwise it is told only of those that are assigned to it. */
  wantsAny: integer("wants_any", { mode: "boolean" }).notNull(),
  repository: text(),
  since: integer().notNull(),
  offered: integer(),
  offeredUntil: integer("offered_until"),
});

export const reports = sqliteTable(
  "reports",
  {
    id: integer().primaryKey(),
    check: text().notNull(),
    status: text({ enum: ["bad", "ok"] }).notNull(),
    createdAt: integer("created_at").notNull(),
    packetId: text("packet_id").notNull(),
    message: text().notNull(),
    details: text({ mode: "json" }).$type<Record<string, unknown>>(),
  },
  (table) => [index("reports_by_check").on(table.check)],
);
