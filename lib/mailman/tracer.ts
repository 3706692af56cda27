import type { MailmanPacket, MailmanTraceEvent, Payload } from "../../schema/mailman.ts";
import { notify } from "./errors.ts";
import { type TraceSink, traceName } from "./rules/trace.ts";
import { isoTime } from "./time.ts";
import type { ITraceStore } from "./trace-store.ts";

/** What a `TelemetryHook` hears of each trace entry. */
export interface TelemetryEvent {
  type: MailmanTraceEvent;
  packetId: string;
  taskId: string;
  actor: string;
  timestamp: string;
  details?: Payload;
}
/** Hears each trace entry as it is recorded. */
export type TelemetryHook = (event: TelemetryEvent) => void;

/** Hands each trace entry to the store and to the telemetry hook. */
export class Tracer implements TraceSink {
  readonly store: ITraceStore;
  readonly #hook: TelemetryHook | undefined;

  constructor(store: ITraceStore, hook: TelemetryHook | undefined) {
    this.store = store;
    this.#hook = hook;
  }

  record(
    packet: Pick<MailmanPacket, "packetId" | "taskId">,
    type: MailmanTraceEvent,
    by: string,
    details?: Payload,
    at: number = Date.now(),
  ): void {
    const packetId = traceName(packet?.packetId);
    const taskId = traceName(packet?.taskId);
    const actor = traceName(by);
    this.store.record(packetId, taskId, type, actor, details, at);
    if (!this.#hook) return;
    notify(this.#hook, { type, packetId, taskId, actor, timestamp: isoTime(at), details: details && { ...details } });
  }
}
