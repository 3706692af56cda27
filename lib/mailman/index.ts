export type {
  BalanceStrategy,
  BuiltinPacketType,
  DLQEntry,
  MailmanLimits,
  MailmanPacket,
  MailmanRoleRegistration,
  MailmanTraceEntry,
  MailmanTraceEvent,
  PacketStatus,
  PacketType,
  RetryPolicy,
  RuntimeStats,
  ScheduledEntry,
} from "../../schema/mailman.ts";
export { BUILTIN_PACKET_TYPES, BUILTIN_PACKET_TYPES as ALL_PACKET_TYPES } from "../../schema/mailman.ts";
export type { MiddlewareFn } from "./attempt.ts";
export { createClient, MailmanClient } from "./client.ts";
export { type IDLQStore, MemoryDLQStore } from "./dead-letters.ts";
export { ErrorCode, MailmanError } from "./errors.ts";
export { EventBus, type TopicHandler } from "./event-bus.ts";
export type { ConnectOptions } from "./hub/connection.ts";
export { type RemoteClientOptions, RemoteMailmanClient } from "./hub/remote-client.ts";
export { newId, newPacketId, newTaskId } from "./ids.ts";
export { createPacket, createReply, type PacketInit } from "./packet.ts";
export { LoadBalancer, Router, Validator } from "./parts.ts";
export { Registry } from "./registry.ts";
export { DEFAULT_DB_PATH, DeadLetterQueue, MailmanServer, MailmanWsServer, TraceStore } from "./replaced.ts";
export {
  defineRole,
  type HandlerContext,
  type PacketHandler,
  type RoleCaller,
  type RoleDefinition,
  type RoleHandler,
  type ServingOptions,
  type TypedReply,
} from "./role.ts";
export { type OtlpTraces, toOtlp } from "./rules/otlp.ts";
export { DEFAULT_RETRY_POLICY } from "./rules/retry.ts";
export { traceparentOf } from "./rules/traceparent.ts";
export { getRuntime, type MailmanRuntime, Runtime, resetRuntime } from "./runtime.ts";
export type { RuntimeConfig } from "./runtime-state.ts";
export { PacketScheduler } from "./scheduler.ts";
export { type StreamController, StreamSession, StreamSessionStore, type StreamWriter } from "./stream-session.ts";
export type { StreamHandler } from "./streams.ts";
export { elapsedMs, now } from "./time.ts";
export { type ITraceStore, MemoryTraceStore, type TraceQuery } from "./trace-store.ts";
export type { TelemetryEvent, TelemetryHook } from "./tracer.ts";
