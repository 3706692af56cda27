// A packet's arrival: routed, checked by the rules of the in-process runtime, and stored.
import { errorReply, withMeta } from "../../../lib/mailman/packet.ts";
import { traceAccepted, traceName, traceReceived, traceRejected } from "../../../lib/mailman/rules/trace.ts";
import { parseTraceparent } from "../../../lib/mailman/rules/traceparent.ts";
import { checkPacket, checkTarget, isName, isRecord, queueFull } from "../../../lib/mailman/rules/validate.ts";
import { Refusal } from "../../../schema/errors.ts";
import type { MailmanPacket, PacketError } from "../../../schema/mailman.ts";
import type { Routing } from "../../../schema/tasks.ts";
import type { Context } from "../../kernel/feature.ts";
import { finish } from "./outcomes.ts";
import { envelopeOf, Loads, type PacketRow, Packets } from "./packets.ts";
import { enqueue } from "./queue.ts";
import { Roles } from "./roles.ts";
import { route } from "./routing.ts";
import { newRow, traceOf } from "./rows.ts";
import { count } from "./stats.ts";

export interface Sending extends Routing {
  dispatch?: boolean;
  /** The sender vouches for the packet's type, though no role may accept it. */
  custom_type?: boolean;
  replyTo?: string;
  /** Whose packet it is, if not the caller's. */
  identity?: string | null;
}

export const ANY_TYPE = { has: () => true };

/** Why the role cannot take one more packet of this type; or nothing, if it can. */
export function checkRole(ctx: Context, packet: Pick<MailmanPacket, "target" | "type">): PacketError | undefined {
  const role = ctx.use(Roles).find(packet.target);
  const problem = checkTarget(packet, role?.registration);
  if (problem || !role || ctx.use(Loads).open(role.name) < role.maxQueued) return problem;
  return queueFull(`packets for "${role.name}"`, role.maxQueued, "max_queued");
}

function withTraceparent(packet: MailmanPacket, traceparent: string | undefined): MailmanPacket {
  if (!parseTraceparent(traceparent) || !isRecord(packet) || !isRecord(packet.meta ?? {})) return packet;
  return packet.meta?.traceparent ? packet : withMeta(packet, { traceparent });
}

/** What a repeat must have in common with the first sending. A script's retry may have a new time and span. */
const essenceOf = ({ taskId, type, sender, payload }: MailmanPacket): string =>
  JSON.stringify([taskId, type, sender, payload]);

/** A packet's id is its idempotency key, for as long as its row is kept. */
function earlierSending(ctx: Context, packet: MailmanPacket, sending: Sending): PacketRow | undefined {
  const packets = ctx.use(Packets);
  const row = isName(packet?.packetId) ? packets.find(packet.packetId) : undefined;
  if (!row || row.state === "rejected") return undefined;
  const isRouted = sending.capability !== undefined || sending.need !== undefined;
  const isSame =
    row.senderIdentity === (sending.identity ?? ctx.caller.identity) &&
    (isRouted || row.role === packet.target) &&
    essenceOf(JSON.parse(packets.bodyOf(row) ?? "{}")) === essenceOf(packet);
  if (isSame) return row;
  throw new Refusal("CONFLICT", `The packetId ${row.packetId} belongs to another packet. Give each its own.`);
}

function reject(ctx: Context, row: PacketRow, packet: MailmanPacket, error: PacketError): void {
  traceRejected(traceOf(ctx, row), packet, error);
  // The reply copies fields of the packet, which may be of any size; the row has them cut to length.
  const traceparent = traceName(packet?.meta?.traceparent);
  finish(ctx, row, "rejected", errorReply({ ...envelopeOf(row), meta: { traceparent } }, error));
}

/** Gives the packet's row, which is `rejected` if it will reach no role. `sent` may be anything. */
export function receive(ctx: Context, sent: unknown, sending: Sending): PacketRow {
  let packet = withTraceparent(sent as MailmanPacket, sending.traceparent);
  const earlier = earlierSending(ctx, packet, sending);
  if (earlier) return earlier;
  const routed = route(ctx, sending, packet?.type);
  if (typeof routed === "string" && isRecord(packet)) packet = { ...packet, target: routed };

  const row = newRow(ctx, packet);
  const trace = traceOf(ctx, row);
  if (sending.identity === undefined) row.senderAgentId = ctx.agent?.id ?? null;
  else row.senderIdentity = sending.identity;
  if (isName(packet?.meta?.streamId)) {
    row.streamId = packet.meta.streamId;
    trace.record(packet, "stream.opened", row.sender, { streamId: row.streamId });
  }
  if (sending.dispatch) {
    trace.record(packet, "packet.dispatched", row.sender);
    count(ctx, "dispatched");
  }
  traceReceived(trace, packet, ctx.now);
  const types = sending.custom_type ? ANY_TYPE : ctx.use(Roles);
  const problem = typeof routed === "object" ? routed : (checkPacket(packet, types) ?? checkRole(ctx, packet));
  if (problem) {
    reject(ctx, row, packet, problem);
    return row;
  }

  const timeoutMs = packet.meta?.timeoutMs;
  if (typeof timeoutMs === "number" && timeoutMs > 0 && row.streamId === null) row.timeoutMs = timeoutMs;
  row.awaitsResult = packet.meta?.ackRequired ? 1 : 0;
  row.replyTo = sending.replyTo ?? null;
  traceAccepted(trace, packet, { target: row.role }, ctx.now);
  const body = JSON.stringify(isName(packet.timestamp) ? packet : { ...packet, timestamp: new Date(ctx.now) });
  ctx.use(Packets).saveBody(row, body);
  enqueue(ctx, row, body);
  return row;
}

export const replyOf = (row: PacketRow): MailmanPacket | null => JSON.parse(row.reply ?? "null");

/** Dispatches a packet for `identity`, inside the running transaction. One that is rejected is traced, and its error given. */
export function dispatchPacket(
  ctx: Context,
  packet: MailmanPacket,
  identity: string | null = ctx.caller.identity,
): PacketError | undefined {
  const row = receive(ctx, packet, { dispatch: true, identity });
  return row.state === "rejected" ? replyOf(row)?.error : undefined;
}
