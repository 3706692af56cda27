import * as z from "zod";
import {
  MAILMAN_LIMITS,
  type MailmanLimits,
  type MailmanPacket,
  type PacketError,
  Retry,
  type RetryPolicy,
  type RuntimeStats,
} from "../../schema/mailman.ts";
import type { MiddlewareFn } from "./attempt.ts";
import { type IDLQStore, MemoryDLQStore } from "./dead-letters.ts";
import { parseArgument } from "./errors.ts";
import { EventBus } from "./event-bus.ts";
import { errorReply } from "./packet.ts";
import { Registry } from "./registry.ts";
import { warnOfDbPath } from "./replaced.ts";
import { DEFAULT_RETRY_POLICY } from "./rules/retry.ts";
import { traceRejected } from "./rules/trace.ts";
import { type ITraceStore, MemoryTraceStore } from "./trace-store.ts";
import { type TelemetryHook, Tracer } from "./tracer.ts";

/** Options of a `Runtime`. */
export interface RuntimeConfig {
  retry?: Partial<RetryPolicy>;
  limits?: Partial<MailmanLimits>;
  traceStore?: ITraceStore;
  dlq?: IDLQStore;
  customTypes?: string[];
  /** Called with each trace entry. Its errors are swallowed. */
  onTelemetry?: TelemetryHook;
  /** @deprecated Ignored, with a warning: it is the hub that keeps data on disk. */
  dbPath?: string;
}

const Limits = z.record(z.enum(Object.keys(MAILMAN_LIMITS) as (keyof MailmanLimits)[]), z.int().min(1));

function withDefaults(defaults: object, given: object | undefined): object {
  return { ...defaults, ...Object.fromEntries(Object.entries(given ?? {}).filter(([, value]) => value !== undefined)) };
}

/** All that one runtime holds. Runtime changes it, and a Delivery works from it. */
export class RuntimeState {
  readonly registry = new Registry();
  readonly bus = new EventBus();
  readonly middleware: MiddlewareFn[] = [];
  readonly customTypes: Set<string>;
  readonly retry: RetryPolicy;
  readonly limits: MailmanLimits;
  readonly tracer: Tracer;
  readonly deadLetters: IDLQStore;
  readonly stats: RuntimeStats = {
    packetsProcessed: 0,
    packetsFailed: 0,
    packetsRetried: 0,
    packetsDeadLettered: 0,
    packetsDispatched: 0,
    packetsPublished: 0,
    startedAt: null,
  };

  constructor(config: RuntimeConfig) {
    warnOfDbPath(config.dbPath);
    this.customTypes = new Set(config.customTypes);
    this.retry = parseArgument("retry policy", Retry, withDefaults(DEFAULT_RETRY_POLICY, config.retry));
    this.limits = parseArgument("limits", Limits, withDefaults(MAILMAN_LIMITS, config.limits));
    this.tracer = new Tracer(config.traceStore ?? new MemoryTraceStore(this.limits.traceEntries), config.onTelemetry);
    this.deadLetters = config.dlq ?? new MemoryDLQStore(this.limits.deadLetters);
  }

  /** Makes the error reply, counts it and publishes it. */
  fail(packet: MailmanPacket, error: PacketError): MailmanPacket {
    const reply = errorReply(packet, error);
    this.stats.packetsFailed++;
    this.bus.publish(reply);
    return reply;
  }

  /** Fails a packet that was received and will reach no handler. */
  reject(packet: MailmanPacket, error: PacketError): MailmanPacket {
    traceRejected(this.tracer, packet, error);
    return this.fail(packet, error);
  }
}
