import { sql } from "drizzle-orm";
import { index, integer, primaryKey, real, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { MailmanRoleRegistration, RetryPolicy } from "../../mailman.ts";
import type { TaskState } from "../../task-records.ts";

export const roles = sqliteTable("roles", {
  name: text().primaryKey(),
  /** The identity that first offered it. */
  owner: text(),
  shared: integer({ mode: "boolean" }).notNull(),
  maxQueued: integer("max_queued").notNull(),
  createdAt: integer("created_at").notNull(),
  /** When a worker last came or went. */
  servedAt: integer("served_at").notNull(),
  retry: text({ mode: "json" }).$type<RetryPolicy>().notNull(),
  registration: text({ mode: "json" }).$type<MailmanRoleRegistration>().notNull(),
});

export const workers = sqliteTable(
  "workers",
  {
    role: text().notNull(),
    /** Made of its socket's id, or else of its identity and its agent or name. */
    key: text().notNull(),
    name: text().notNull(),
    identity: text(),
    agentId: text("agent_id"),
    /** The socket that packets are pushed to. Null for a worker that pulls. */
    peerId: text("peer_id"),
    concurrency: integer().notNull(),
    leaseMs: integer("lease_ms").notNull(),
    seenAt: integer("seen_at").notNull(),
  },
  (table) => [primaryKey({ columns: [table.role, table.key] })],
);

/**
 * A packet's whole life is one row, its trace included. The partial indexes exclude each other, so a change
 * of state writes one index entry.
 */
export const packets = sqliteTable(
  "packets",
  {
    /** Rises with the clock, so it is never used again: the archive outlasts these rows. */
    serial: integer().primaryKey(),
    /** A packet that was scheduled, or rejected and sent again, has several rows. */
    packetId: text("packet_id").notNull(),
    taskId: text("task_id").notNull(),
    parentId: text("parent_id"),
    type: text().notNull(),
    sender: text().notNull(),
    role: text().notNull(),
    /** A `noted` row is only a piece of trace. */
    state: text().$type<TaskState | "noted">().notNull(),
    senderIdentity: text("sender_identity"),
    senderAgentId: text("sender_agent_id"),
    /** The client whose socket gets the reply. */
    replyTo: text("reply_to"),
    timeoutMs: real("timeout_ms"),
    streamId: text("stream_id"),
    awaitsResult: integer("awaits_result").notNull(),
    resultSerial: integer("result_serial"),
    attempts: integer().notNull(),
    /** Of `attempts`, since it was last sent: those that failed, and those whose worker went. */
    failures: integer().notNull(),
    losses: integer().notNull(),
    lease: text(),
    workerKey: text("worker_key"),
    workerName: text("worker_name"),
    workerIdentity: text("worker_identity"),
    startedAt: integer("started_at"),
    /** When its lease or its back-off ends. */
    dueAt: integer("due_at"),
    createdAt: integer("created_at").notNull(),
    firstDeadAt: integer("first_dead_at"),
    finishedAt: integer("finished_at"),
    error: text(),
    /** A line of JSON for each step. Null once it is in the archive. */
    trace: text(),
    reply: text(),
    /** Set if its agent had no socket when it took the lease, which then does not end with one. */
    socketless: integer(),
  },
  (table) => [
    index("packets_by_id").on(table.packetId),
    index("packets_by_task").on(table.taskId),
    index("packets_by_parent").on(table.parentId).where(sql`parent_id is not null`),
    index("packets_queued").on(table.role).where(sql`state = 'queued'`),
    index("packets_due").on(table.dueAt).where(sql`due_at is not null`),
    index("packets_dead").on(table.role).where(sql`state = 'dead'`),
    index("packets_to_archive")
      .on(table.finishedAt)
      .where(sql`finished_at is not null and trace is not null and state != 'dead'`),
  ],
);

/** Apart from `packets`, whose rows are rewritten at each step and must also have room for a reply. */
export const packetBodies = sqliteTable("packet_bodies", {
  serial: integer().primaryKey(),
  packet: text().notNull(),
});

export const schedules = sqliteTable(
  "schedules",
  {
    id: text().primaryKey(),
    identity: text(),
    deliverAt: real("deliver_at").notNull(),
    intervalMs: real("interval_ms"),
    createdAt: integer("created_at").notNull(),
    packet: text().notNull(),
  },
  (table) => [index("schedules_due").on(table.deliverAt)],
);

/** The topics of open sockets, kept through hibernation. */
export const subscriptions = sqliteTable("subscriptions", {
  peerId: text("peer_id").primaryKey(),
  topics: text({ mode: "json" }).$type<string[]>().notNull(),
});
