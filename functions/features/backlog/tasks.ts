// The backlog's rows, and how each follows its packet.
import { and, eq, isNull, max, sql } from "drizzle-orm";
import {
  BACKLOG_ROLE,
  type BacklogDetail,
  type BacklogState,
  type BacklogTask,
  isTaskId,
  PRIORITIES,
  taskId,
} from "../../../schema/backlog.ts";
import { Refusal } from "../../../schema/errors.ts";
import { backlog } from "../../../schema/tables/workspace/backlog.ts";
import { formatTime } from "../../../schema/time.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Context } from "../../kernel/feature.ts";
import { Counters, isAmong, type Store } from "../../kernel/store.ts";
import { Claims } from "../claims/claims.ts";
import { end } from "../claims/lifecycle.ts";
import { type PacketRow, Packets } from "../mailman/packets.ts";
import { workSoFar } from "./work.ts";

export type TaskRow = typeof backlog.$inferSelect;

/** What a call that waits for a task waits on. */
export const TASK_READY = "backlog";
const LAST_ID = "backlog_last_id";

export const packetIdOf = (id: number): string => `backlog-${id}`;
export const idOfPacket = ({ role, packet_id }: { role: string; packet_id: string }): number | undefined =>
  role === BACKLOG_ROLE ? Number(/^backlog-(\d+)$/.exec(packet_id)?.[1]) || undefined : undefined;
export const numberOf = (reference: string): number | undefined =>
  isTaskId(reference) ? Number(reference.replace(/^\D/, "")) : undefined;

export const stateOf = ({ state }: Pick<TaskRow, "state">): BacklogState => (state === "retrying" ? "ready" : state);
export const isSettled = ({ state, skipped }: Pick<TaskRow, "state" | "skipped">): boolean =>
  state === "done" || skipped;

export class Tasks {
  readonly #store: Store;
  #running: Map<number, TaskRow> | undefined;
  #open: number | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  /** They are few, and each take and each closing socket asks about them. */
  get running(): TaskRow[] {
    const isRunning = and(eq(backlog.state, "running"), isNull(backlog.finishedAt));
    this.#running ??= new Map(
      this.#store.db
        .select()
        .from(backlog)
        .where(isRunning)
        .all()
        .map((row) => [row.id, row]),
    );
    return [...this.#running.values()];
  }

  get open(): number {
    this.#open ??= this.#store
      .exec<{ size: number }>("select count(*) as size from backlog where finished_at is null")
      .one().size;
    return this.#open;
  }

  find(id: number | undefined): TaskRow | undefined {
    if (id === undefined) return undefined;
    return this.#running?.get(id) ?? this.#store.db.select().from(backlog).where(eq(backlog.id, id)).get();
  }

  require(reference: string): TaskRow {
    const row = this.find(numberOf(reference));
    if (row) return row;
    throw new Refusal("NOT_FOUND", `Task not found: ${reference}. "signalbox tasks" lists them.`);
  }

  /** The first of `count` new ids. One is never used again, also after retention has removed its task. */
  takeIds(count: number): number {
    const counters = this.#store.use(Counters);
    const last = Math.max(
      counters.get(LAST_ID),
      this.#store.db
        .select({ id: max(backlog.id) })
        .from(backlog)
        .get()?.id ?? 0,
    );
    counters.set(LAST_ID, last + count);
    return last + 1;
  }

  add(row: TaskRow): void {
    this.#store.db.insert(backlog).values(row).run();
    if (this.#open !== undefined) this.#open++;
  }

  update(row: TaskRow, changes: Partial<Omit<TaskRow, "id">>): void {
    const wasOpen = row.finishedAt === null;
    this.#store.db.update(backlog).set(changes).where(eq(backlog.id, row.id)).run();
    Object.assign(row, changes);
    if (this.#open !== undefined) this.#open += Number(row.finishedAt === null) - Number(wasOpen);
    if (row.state === "running") this.#running?.set(row.id, row);
    else this.#running?.delete(row.id);
  }

  /** Those of these tasks that others must still wait for. */
  unsettled(ids: readonly number[]): Set<number> {
    if (ids.length === 0) return new Set();
    const isOpen = and(isAmong(backlog.id, ids), sql`${backlog.state} != 'done' and not ${backlog.skipped}`);
    return new Set(
      this.#store.db
        .select({ id: backlog.id })
        .from(backlog)
        .where(isOpen)
        .all()
        .map(({ id }) => id),
    );
  }
}

export function toTasks(ctx: Context, rows: readonly TaskRow[]): BacklogTask[] {
  const unsettled = ctx.use(Tasks).unsettled([...new Set(rows.flatMap((row) => (row.waiting > 0 ? row.after : [])))]);
  return rows.map((row) => ({
    id: taskId(row.id),
    text: row.text,
    state: stateOf(row),
    agent: row.agentName,
    after: row.after.map(taskId),
    blocked_by: row.after.filter((id) => unsettled.has(id)).map(taskId),
    to: row.toAgent && (ctx.use(Agents).find(row.toAgent)?.name ?? row.toAgent),
    priority: PRIORITIES[row.priority] ?? "normal",
    paths: row.paths,
    repository: row.repository,
    skipped: row.skipped,
    error: row.error,
    created_at: formatTime(row.createdAt),
  }));
}

export const toTask = (ctx: Context, row: TaskRow): BacklogTask => toTasks(ctx, [row])[0] as BacklogTask;

export const toDetail = (ctx: Context, row: TaskRow): BacklogDetail => ({
  ...toTask(ctx, row),
  result: JSON.parse(row.result ?? "null"),
  work: workSoFar(ctx, row.work),
  packet_id: packetIdOf(row.id),
});

export function announce(ctx: Context, row: TaskRow, feedType: string | undefined, agent?: string | null): void {
  const id = taskId(row.id);
  const agentId = agent ? ctx.use(Agents).find(agent)?.id : undefined;
  const options = {
    ...(feedType && { feed: { type: feedType, target: id, preview: row.text } }),
    ...(agentId && { concerns: [agentId] }),
  };
  ctx.emit("backlog.changed", { id, state: stateOf(row), repository: row.repository }, options);
  ctx.wake(TASK_READY);
}

/** Lets all that waited for a task go on, in two statements however many they are. */
export function unblock(ctx: Context, { id }: TaskRow): void {
  const dependents = "id in (select task from dependencies where after = ?)";
  ctx.store.exec(`update backlog set waiting = waiting - 1 where ${dependents} and waiting > 0`, id);
  ctx.store.exec(`update backlog set state = 'ready' where ${dependents} and waiting = 0 and +state = 'blocked'`, id);
}

const STATES: Record<string, TaskRow["state"]> = {
  running: "running",
  retrying: "retrying",
  completed: "done",
  cancelled: "cancelled",
  failed: "failed",
  dead: "failed",
};

export const packetOfTask = (ctx: Context, { id }: TaskRow): PacketRow | undefined =>
  ctx.use(Packets).where("packet_id = ? and role = ? order by serial desc limit 1", packetIdOf(id), BACKLOG_ROLE)[0];

/** Brings a task in step with its packet, which Mailman's leases, retries and own operations all change. */
export function follow(ctx: Context, row: TaskRow, packet = packetOfTask(ctx, row)): void {
  const state = packet && (STATES[packet.state] ?? (row.waiting > 0 ? "blocked" : "ready"));
  if (!packet || !state || state === row.state || row.skipped) return;
  const [wasRunning, agent] = [row.state === "running", row.agentName];
  const claim = row.claimId === null ? undefined : ctx.use(Claims).find(row.claimId);
  if (claim) end(ctx, claim, "released");
  const hasEnded = packet.finishedAt !== null;
  const reply = state === "done" ? JSON.parse(packet.reply ?? "{}").payload : undefined;
  ctx.use(Tasks).update(row, {
    state,
    claimId: null,
    graceUntil: null,
    finishedAt: packet.finishedAt,
    error: packet.error,
    agentName: hasEnded ? agent : null,
    ...(wasRunning && { work: workSoFar(ctx, row.work) }),
    ...(reply && { result: JSON.stringify(Object.hasOwn(reply, "result") ? reply.result : reply) }),
  });
  if (state === "done") unblock(ctx, row);
  announce(ctx, row, hasEnded ? `task_${state}` : undefined, wasRunning ? agent : undefined);
}
