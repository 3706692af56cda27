// The ways in which an attempt, and a packet, can end.
import { clip, ErrorCode } from "../../../lib/mailman/errors.ts";
import { errorReply, isAck } from "../../../lib/mailman/packet.ts";
import {
  afterFailure,
  DEFAULT_RETRY_POLICY,
  type Failure,
  lastError,
  type NextStep,
} from "../../../lib/mailman/rules/retry.ts";
import { traceAnswered, traceFailedAttempt, traceStreamEnd } from "../../../lib/mailman/rules/trace.ts";
import type { MailmanPacket, PacketError } from "../../../schema/mailman.ts";
import { type Ending, TASK_LIMITS, type TaskState } from "../../../schema/task-records.ts";
import { type Context, Wait } from "../../kernel/feature.ts";
import { envelopeOf, type PacketHead, type PacketRow, Packets, toTask } from "./packets.ts";
import { enqueue, handOut } from "./queue.ts";
import { requireParty } from "./rights.ts";
import { holderOf, Roles } from "./roles.ts";
import { stepsOf, traceOf } from "./rows.ts";
import { notify, Sockets } from "./sockets.ts";
import { count } from "./stats.ts";
import { broadcast } from "./topics.ts";

const packetKey = ({ serial }: PacketHead): string => `packet/${serial}`;
export const EVERY_PACKET = "packets";

export const waitForEnd = (row: PacketHead): Wait => new Wait([packetKey(row), EVERY_PACKET]);

export const endingOf = (row: PacketRow, reply: MailmanPacket): Ending => ({ reply, trace: stepsOf(row.trace) });

/** The packet as it was sent. A reply is made from it, to carry its `traceparent` on. */
export const packetOf = (ctx: Context, row: PacketHead): MailmanPacket =>
  JSON.parse(ctx.use(Packets).bodyOf(row) ?? "null");

/** Records a packet's one reply, and tells all who wait for it. */
export function finish(ctx: Context, row: PacketRow, state: TaskState, reply: MailmanPacket): void {
  const hadWorker = row.state === "running";
  const error = state === "completed" ? undefined : reply.error?.message;
  if (row.streamId !== null) traceStreamEnd(traceOf(ctx, row), envelopeOf(row), row.streamId, error);
  row.state = state;
  row.lease = null;
  row.dueAt = null;
  row.socketless = null;
  row.finishedAt = ctx.now;
  row.error = error === undefined ? null : clip(error);
  row.reply = JSON.stringify(reply);
  if (!isAck(reply)) row.awaitsResult = 0;
  if (state === "dead") row.firstDeadAt ??= ctx.now;
  ctx.use(Packets).save(row);

  count(ctx, state === "completed" ? "processed" : "failed");
  const concerns = row.senderAgentId === null ? undefined : [row.senderAgentId];
  if (state === "dead") {
    count(ctx, "dead_lettered");
    const feed = { type: "error", target: row.role, preview: `Dead letter: ${row.error}` };
    ctx.emit("task.dead_lettered", toTask(row), { concerns, feed });
  } else {
    ctx.emit("task.finished", toTask(row), { concerns });
  }
  const sender = ctx.use(Sockets).at(ctx, row.replyTo);
  const id = row.packetId;
  if (sender) notify(ctx, sender, "mailman.ended", { id, ending: endingOf(row, reply) }, { id });
  ctx.wake(packetKey(row));
  broadcast(ctx, reply, row);
  if (hadWorker) handOut(ctx, row.role);
}

export function complete(ctx: Context, row: PacketRow, reply: MailmanPacket): void {
  traceAnswered(traceOf(ctx, row), envelopeOf(row), reply.type, row.attempts, ctx.now);
  finish(ctx, row, "completed", reply);
}

function endAttempt(ctx: Context, row: PacketRow, failure: Failure, wanted: NextStep): void {
  // A second attempt at a stream would repeat what its reader has had.
  const next: NextStep = row.streamId === null ? wanted : { action: "fail" };
  traceFailedAttempt(traceOf(ctx, row), envelopeOf(row), failure, row.attempts, next);
  if (next.action !== "retry") {
    const reply = errorReply(packetOf(ctx, row), lastError(failure, row.attempts));
    finish(ctx, row, next.action === "fail" ? "failed" : "dead", reply);
    return;
  }
  row.error = clip(failure.message);
  if (next.delayMs === 0) {
    enqueue(ctx, row);
  } else {
    row.state = "retrying";
    row.lease = null;
    row.dueAt = ctx.now + next.delayMs;
    ctx.use(Packets).save(row);
    ctx.emit("task.retrying", toTask(row));
  }
  handOut(ctx, row.role);
}

export function failAttempt(ctx: Context, row: PacketRow, failure: Failure): void {
  const policy = ctx.use(Roles).find(row.role)?.retry ?? DEFAULT_RETRY_POLICY;
  endAttempt(ctx, row, failure, afterFailure(policy, failure, ++row.failures, Math.random()));
}

/** Tells a worker to stop. It could record nothing anyway. */
export function revoke(ctx: Context, row: PacketHead, reason: string): void {
  if (row.lease !== null) notify(ctx, holderOf(ctx, row), "mailman.revoked", { lease: row.lease, reason });
}

/** The worker has died or fallen silent, so the packet goes to another at once. */
export function loseWorker(ctx: Context, row: PacketRow, what: string): void {
  const message = `Worker "${row.workerName}" ${what}`;
  revoke(ctx, row, message);
  const isHopeless = ++row.losses >= TASK_LIMITS.lostDeliveries;
  const next: NextStep = isHopeless ? { action: "dead-letter" } : { action: "retry", delayMs: 0 };
  endAttempt(ctx, row, { code: ErrorCode.WORKER_LOST, message, final: false }, next);
}

export function cancel(ctx: Context, row: PacketRow, reason: string | undefined): void {
  const error: PacketError = { code: ErrorCode.CANCELLED, message: reason ? `Cancelled: ${reason}` : "Cancelled" };
  revoke(ctx, row, error.message);
  const by = ctx.agent?.name ?? "mailman";
  traceOf(ctx, row).record(envelopeOf(row), "packet.cancelled", by, reason ? { reason } : undefined);
  finish(ctx, row, "cancelled", errorReply(packetOf(ctx, row), error));
}

/** Cancels the packets that have this value and have not ended, as many as one call may. */
export function cancelWhere(
  ctx: Context,
  column: "packet_id" | "task_id" | "role",
  value: string,
  reason: string | undefined,
): { cancelled: number; more: boolean } {
  // The running ones last, or their workers would be handed those that are about to be cancelled.
  const clause = `${column} = ? and finished_at is null order by state = 'running' limit ?`;
  let cancelled = 0;
  for (const row of ctx.use(Packets).each(clause, value, TASK_LIMITS.packetsAtOnce + 1)) {
    if (cancelled === TASK_LIMITS.packetsAtOnce) return { cancelled, more: true };
    requireParty(ctx, row);
    cancel(ctx, row, reason);
    cancelled++;
  }
  return { cancelled, more: false };
}
