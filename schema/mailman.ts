import * as z from "zod";

/** The limits that a runtime's `limits` option can change. */
export const MAILMAN_LIMITS = {
  /** One packet as UTF-8 JSON. A Durable Object's row holds 2 MB. */
  packetBytes: 1024 * 1024,
  payloadDepth: 64,
  /** Packets being handled or waiting for a retry; and, counted apart, acknowledged tasks with no result yet. */
  inFlight: 100_000,
  traceEntries: 100_000,
  deadLetters: 10_000,
  schedules: 100_000,
  /** What one stream holds unread, in UTF-16 units. */
  streamBufferChars: 16 * 1024 * 1024,
  pingTimeoutMs: 5000,
};
/** The sizes and counts that a runtime keeps to. */
export type MailmanLimits = typeof MAILMAN_LIMITS;

/** The longest id, type, role name or capability. */
export const MAX_NAME_CHARS = 512;
/** How much of an error's text a trace entry or a dead letter keeps. */
export const MAX_ERROR_CHARS = 4096;

const PACKET_TYPES = [
  "task.assign",
  "task.accept",
  "task.reject",
  "task.result",
  "task.ack",
  "task.nack",
  "review.request",
  "review.result",
  "route.request",
  "route.result",
  "error.report",
  "health.ping",
  "health.pong",
  "stream.open",
  "stream.chunk",
  "stream.close",
  "stream.error",
] as const;
/** A type of packet that needs no registration. */
export type BuiltinPacketType = (typeof PACKET_TYPES)[number];
/** Any string, with the built-in ones offered by the editor. */
export type PacketType = BuiltinPacketType | (string & {});
/** The types of packet that need no registration. */
export const BUILTIN_PACKET_TYPES: BuiltinPacketType[] = [...PACKET_TYPES];

const Name = z.string().min(1).max(MAX_NAME_CHARS);
const TypeName: z.ZodType<PacketType, PacketType> = Name;
const Strings = z.array(z.string());
const Fields = z.record(z.string(), z.unknown());
export type Payload = z.infer<typeof Fields>;

const Status = z.enum([
  "created",
  "validated",
  "delivered",
  "accepted",
  "rejected",
  "completed",
  "failed",
  "timed_out",
]);
/** The status that a packet may state. */
export type PacketStatus = z.infer<typeof Status>;

export const PacketError = z.object({ code: z.string(), message: z.string(), details: Fields.optional() });
export type PacketError = z.infer<typeof PacketError>;

/** Describes a packet. It admits none: a bad packet is owed the error reply that `checkPacket` words. */
export const Packet = z.object({
  packetId: Name,
  taskId: Name,
  parentPacketId: Name.optional(),
  type: TypeName,
  sender: Name,
  target: Name,
  timestamp: z.string(),
  payload: Fields,
  intent: z.string().optional(),
  status: Status.optional(),
  confidence: z.number().min(0).max(1).optional(),
  evidence: Strings.optional(),
  risks: Strings.optional(),
  scope: z.object({ files: Strings, repoWide: z.boolean(), artifacts: Strings }).partial().optional(),
  constraints: z
    .object({
      allowNewFiles: z.boolean(),
      maxFilesChanged: z.number(),
      preservePublicApi: z.boolean(),
      readOnly: z.boolean(),
    })
    .partial()
    .optional(),
  expectedOutput: z.object({ format: z.string(), requiredFields: Strings }).partial().optional(),
  error: PacketError.optional(),
  meta: z
    .object({
      timeoutMs: z.number(),
      replyRequired: z.boolean(),
      ackRequired: z.boolean(),
      tags: Strings,
      streamId: z.string(),
      chunkIndex: z.number(),
      traceparent: z.string(),
    })
    .partial()
    .optional(),
});
/** The answer to a malformed packet repeats its names as they came, so they may be empty. */
export const Reply = Packet.extend({ taskId: z.string(), target: z.string(), parentPacketId: z.string().optional() });
/** A typed message from a sender to a role, or the reply to one. */
export type MailmanPacket<P = Payload> = Omit<z.infer<typeof Packet>, "payload"> & { payload: P };

export const Role = z.object({
  name: Name,
  accepts: z.array(TypeName),
  capabilities: z.array(Name).optional(),
  intents: Strings.optional(),
  description: z.string().optional(),
  version: z.string().optional(),
  health: z.enum(["healthy", "degraded", "offline"]).optional(),
});
/** A role's name, and what it accepts and can do. */
export type MailmanRoleRegistration = z.infer<typeof Role>;

export const Strategy = z.enum(["round-robin", "least-loaded"]);
/** How to choose among the roles that have a capability. */
export type BalanceStrategy = z.infer<typeof Strategy>;

export const Retry = z.object({
  maxAttempts: z.number().min(1).or(z.literal(Number.POSITIVE_INFINITY)),
  baseDelayMs: z.number().min(0),
  maxDelayMs: z.number().min(0).or(z.literal(Number.POSITIVE_INFINITY)),
  backoff: z.enum(["exponential", "fixed"]),
});
/** How often a failed handler is tried again, and after how long. */
export type RetryPolicy = z.infer<typeof Retry>;

export const TraceEvent = z.enum([
  "packet.received",
  "packet.validated",
  "packet.rejected",
  "packet.routed",
  "packet.delivered",
  "packet.completed",
  "packet.failed",
  "packet.dispatched",
  "packet.published",
  "packet.scheduled",
  "packet.redelivered",
  "packet.cancelled",
  "packet.acked",
  "packet.nacked",
  "handler.started",
  "handler.retried",
  "handler.finished",
  "handler.threw",
  "stream.opened",
  "stream.chunk",
  "stream.closed",
  "stream.errored",
]);
/** The kind of a trace entry, such as `packet.received`. */
export type MailmanTraceEvent = z.infer<typeof TraceEvent>;

export const TraceEntry = z.object({
  traceId: z.string(),
  packetId: z.string(),
  taskId: z.string(),
  event: TraceEvent,
  actor: z.string(),
  timestamp: z.string(),
  details: Fields.optional(),
});
/** One step in the life of a packet. */
export type MailmanTraceEntry = z.infer<typeof TraceEntry>;

export const DeadLetter = z.object({
  id: z.string(),
  packet: Packet,
  error: z.string(),
  attempts: z.int(),
  firstSeen: z.string(),
  lastSeen: z.string(),
});
/** A dead letter: a packet that has used up its attempts. */
export type DLQEntry = z.infer<typeof DeadLetter>;

export const Schedule = z.object({
  scheduleId: z.string(),
  packet: Packet,
  deliverAt: z.number(),
  recurring: z.object({ intervalMs: z.number() }).optional(),
  createdAt: z.string(),
});
/** A packet that is to be sent later, once or at intervals. */
export type ScheduledEntry = z.infer<typeof Schedule>;

export const Stats = z.object({
  packetsProcessed: z.int(),
  packetsFailed: z.int(),
  packetsRetried: z.int(),
  packetsDeadLettered: z.int(),
  packetsDispatched: z.int(),
  packetsPublished: z.int(),
  startedAt: z.string().nullable(),
});
/** How many packets a runtime or a hub has handled, by outcome. */
export type RuntimeStats = z.infer<typeof Stats>;
