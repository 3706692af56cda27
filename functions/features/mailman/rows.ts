// Making a packet's row, and writing and reading the trace in it.
import { type TraceSink, traceName } from "../../../lib/mailman/rules/trace.ts";
import { isoTime } from "../../../lib/mailman/time.ts";
import type { MailmanPacket, MailmanTraceEntry } from "../../../schema/mailman.ts";
import { TASK_LIMITS, type TraceStep } from "../../../schema/task-records.ts";
import type { Context } from "../../kernel/feature.ts";
import { type PacketRow, Packets } from "./packets.ts";

/** A row that is not yet saved, and until it is given another state only a piece of trace. `packet` may be anything. */
export const newRow = (ctx: Context, packet: Partial<MailmanPacket> | undefined): PacketRow => ({
  serial: ctx.use(Packets).nextSerial(ctx.now),
  packetId: traceName(packet?.packetId),
  taskId: traceName(packet?.taskId),
  parentId: traceName(packet?.parentPacketId) || null,
  type: traceName(packet?.type),
  sender: traceName(packet?.sender),
  role: traceName(packet?.target),
  state: "noted",
  senderIdentity: ctx.caller.identity,
  senderAgentId: null,
  replyTo: null,
  timeoutMs: null,
  streamId: null,
  awaitsResult: 0,
  resultSerial: null,
  attempts: 0,
  failures: 0,
  losses: 0,
  lease: null,
  workerKey: null,
  workerName: null,
  workerIdentity: null,
  startedAt: null,
  dueAt: null,
  createdAt: ctx.now,
  firstDeadAt: null,
  finishedAt: ctx.now,
  error: null,
  trace: "",
  reply: null,
  socketless: null,
});

export const hasLongTrace = ({ trace }: PacketRow): boolean => (trace?.length ?? 0) > TASK_LIMITS.traceLength;

/** Adds steps to the row, to be written when it is saved. */
export const traceOf = (ctx: Context, row: PacketRow): TraceSink => ({
  record(_, event, actor, details) {
    const step: TraceStep = [event, traceName(actor), ctx.now];
    if (details && !hasLongTrace(row)) step[3] = details;
    row.trace += `${JSON.stringify(step)}\n`;
  },
});

/** Stores one step of a packet that goes to no role now. */
export function note(ctx: Context, ...step: Parameters<TraceSink["record"]>): void {
  const row = newRow(ctx, step[0]);
  traceOf(ctx, row).record(...step);
  ctx.use(Packets).save(row);
}

export const stepsOf = (trace: string | null): TraceStep[] =>
  JSON.parse(`[${(trace ?? "").trimEnd().replaceAll("\n", ",")}]`);

export function entriesOf(row: Pick<PacketRow, "serial" | "packetId" | "taskId" | "trace">): MailmanTraceEntry[] {
  const { serial, packetId, taskId } = row;
  return stepsOf(row.trace).map(([event, actor, at, details], position) => ({
    traceId: `trace_${serial.toString(16)}${position.toString(16).padStart(3, "0")}`,
    packetId,
    taskId,
    event,
    actor,
    timestamp: isoTime(at),
    ...(details && { details }),
  }));
}
