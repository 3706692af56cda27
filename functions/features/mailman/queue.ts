// From a role's queue to a worker.
import { newId } from "../../../lib/mailman/ids.ts";
import { isoTime } from "../../../lib/mailman/time.ts";
import { type Lease, TASK_LIMITS } from "../../../schema/task-records.ts";
import type { Context } from "../../kernel/feature.ts";
import { envelopeOf, Loads, type PacketRow, Packets, toTask } from "./packets.ts";
import { agentsServing, holderOf, Roles, socketOf, type WorkerRow } from "./roles.ts";
import { traceOf } from "./rows.ts";
import { notify } from "./sockets.ts";
import { count } from "./stats.ts";

/** A runtime times its own handlers, and is given this long to say so. */
const TIMEOUT_GRACE_MS = 1000;

export const roleKey = (role: string): string => `role/${role}`;

/** When the running attempt will have outlasted the packet's `meta.timeoutMs`. */
export const timeoutAt = ({ startedAt, timeoutMs }: PacketRow): number =>
  startedAt === null || timeoutMs === null ? Number.POSITIVE_INFINITY : Math.ceil(startedAt + timeoutMs);

export function holdUntil(ctx: Context, row: PacketRow, time: number): string {
  row.dueAt = Math.min(time, timeoutAt(row) + (holderOf(ctx, row) ? TIMEOUT_GRACE_MS : 0));
  ctx.use(Packets).save(row);
  return isoTime(row.dueAt);
}

export const roomOf = (ctx: Context, worker: WorkerRow): number => worker.concurrency - ctx.use(Loads).heldBy(worker);

export function start(ctx: Context, row: PacketRow, worker: WorkerRow, body: string, leaseMs = worker.leaseMs): Lease {
  const lease = newId("lease");
  if (row.failures + row.losses > 0) count(ctx, "retried");
  row.state = "running";
  row.attempts++;
  row.lease = lease;
  row.workerKey = worker.key;
  row.workerName = worker.name;
  row.workerIdentity = worker.identity;
  row.startedAt = ctx.now;
  row.socketless = worker.agentId !== null && !ctx.hub.peers.holds(worker.agentId, ctx.now) ? 1 : null;
  const details = { attempt: row.attempts, worker: worker.name };
  traceOf(ctx, row).record(envelopeOf(row), "handler.started", row.role, details);
  const expires_at = holdUntil(ctx, row, ctx.now + leaseMs);
  ctx.emit("task.started", toTask(row), { agentId: worker.agentId });
  return { packet: JSON.parse(body), lease, attempt: row.attempts, expires_at };
}

/** Of the workers that take pushes and have room, the one that holds least; of those, the one that has waited longest. */
function idlestWorker(ctx: Context, role: string, sent?: Map<WorkerRow, number>): WorkerRow | undefined {
  const loads = ctx.use(Loads);
  let best: WorkerRow | undefined;
  for (const worker of ctx.use(Roles).workersOf(role)) {
    if (worker.peerId === null || roomOf(ctx, worker) <= 0) continue;
    if ((sent?.get(worker) ?? 0) >= TASK_LIMITS.batchLength) continue;
    const isBetter = !best || (loads.heldBy(worker) - loads.heldBy(best) || worker.seenAt - best.seenAt) < 0;
    if (isBetter && socketOf(ctx, worker)) best = worker;
  }
  return best;
}

function push(ctx: Context, row: PacketRow, worker: WorkerRow, body: string): void {
  worker.seenAt = ctx.now;
  notify(ctx, socketOf(ctx, worker), "mailman.leased", start(ctx, row, worker, body));
}

/** Call it whenever a worker of the role may have gained room. */
export function handOut(ctx: Context, role: string): void {
  const packets = ctx.use(Packets);
  const sent = new Map<WorkerRow, number>();
  while (ctx.use(Loads).of(role).queued > 0) {
    const worker = idlestWorker(ctx, role, sent);
    const row = worker && packets.oldestQueued(role);
    if (!row) break;
    const body = packets.bodyOf(row) as string;
    push(ctx, row, worker, body);
    sent.set(worker, (sent.get(worker) ?? 0) + body.length);
  }
  if (ctx.use(Loads).of(role).queued > 0) ctx.wake(roleKey(role));
}

/** Saves a packet that is ready for an attempt. One that comes back keeps its place at the front. */
export function enqueue(ctx: Context, row: PacketRow, body?: string): void {
  const packets = ctx.use(Packets);
  const worker = ctx.use(Loads).of(row.role).queued === 0 ? idlestWorker(ctx, row.role) : undefined;
  row.finishedAt = null;
  if (worker) {
    push(ctx, row, worker, body ?? (packets.bodyOf(row) as string));
    return;
  }
  row.state = "queued";
  row.lease = null;
  row.dueAt = null;
  packets.save(row);
  ctx.emit("task.queued", toTask(row), { concerns: agentsServing(ctx, row.role) });
  handOut(ctx, row.role);
}
