import type { MailmanPacket, PacketError, PacketType, Payload } from "../../schema/mailman.ts";
import { newPacketId } from "./ids.ts";
import { now } from "./time.ts";

/** The sender of the runtime's own packets, and the actor of its own trace entries. */
export const MAILMAN = "mailman";

/** Replies that say how a task stands and carry no result, so that a `replySchema` does not apply. */
export const CONTROL_REPLIES = [
  "task.ack",
  "task.nack",
  "task.accept",
  "task.reject",
  "error.report",
  "health.pong",
] as const;

/** Whether a reply promises a result later. */
export const isAck = ({ type }: MailmanPacket): boolean => type === "task.ack" || type === "task.accept";

/** The fields from which `createPacket` makes a packet. */
export type PacketInit<P = Payload> = Omit<MailmanPacket<P>, "packetId" | "timestamp"> & {
  packetId?: string;
  timestamp?: string;
};

// In both makers `NoInfer` takes the payload's type from where the packet goes, such as a typed handler's
// return value. Elsewhere it stays an open record, as programs written for Mailman expect.

/** Fills in a missing `packetId` and `timestamp`. Checks nothing. */
export function createPacket<P = Payload>(init: PacketInit<NoInfer<P>>): MailmanPacket<P> {
  // Adding fields after a spread is several times slower in V8 than spreading over them.
  const packet = { packetId: "", timestamp: "", ...init };
  packet.packetId = init.packetId ?? newPacketId();
  packet.timestamp = init.timestamp ?? now();
  return packet;
}

/** A packet of the same task and W3C trace, addressed to the sender of `original`. */
export function createReply<P = Payload>(
  original: MailmanPacket<unknown>,
  type: (typeof CONTROL_REPLIES)[number],
  sender: string,
  payload: Payload,
  overrides?: Partial<MailmanPacket>,
): MailmanPacket<P>;
export function createReply<P = Payload>(
  original: MailmanPacket<unknown>,
  type: PacketType,
  sender: string,
  payload: NoInfer<P>,
  overrides?: Partial<MailmanPacket<NoInfer<P>>>,
): MailmanPacket<P>;
export function createReply(
  original: MailmanPacket<unknown>,
  type: PacketType,
  sender: string,
  payload: Payload,
  overrides?: Partial<MailmanPacket>,
): MailmanPacket {
  const reply: MailmanPacket = {
    packetId: newPacketId(),
    taskId: original.taskId,
    parentPacketId: original.packetId,
    type,
    sender,
    target: original.sender,
    timestamp: now(),
    payload,
  };
  if (overrides) Object.assign(reply, overrides);
  const traceparent = original.meta?.traceparent;
  if (traceparent) reply.meta = { traceparent, ...reply.meta };
  return reply;
}

/** The runtime's own answer to a packet that failed. `original` may be anything that was sent. */
export function errorReply(original: unknown, { code, message, details }: PacketError): MailmanPacket {
  const error = details ? { code, message, details } : { code, message };
  return createReply(Object(original), "error.report", MAILMAN, {}, { status: "failed", error });
}

export function withMeta(packet: MailmanPacket, meta: MailmanPacket["meta"]): MailmanPacket {
  return { ...packet, meta: { ...packet?.meta, ...meta } };
}

export const pingPacket = (target: string, timeoutMs: number): MailmanPacket =>
  createPacket({ taskId: "ping", type: "health.ping", sender: MAILMAN, target, payload: {}, meta: { timeoutMs } });
