import { MAILMAN_LIMITS, type MailmanTraceEntry, type MailmanTraceEvent, type Payload } from "../../schema/mailman.ts";
import { randomHex } from "./ids.ts";
import { isoTime } from "./time.ts";

/** Which trace entries to read. */
export interface TraceQuery {
  packetId?: string;
  taskId?: string;
  event?: string;
  actor?: string;
  /** ISO 8601, inclusive. */
  since?: string;
  until?: string;
  /** How many of the newest matches to give: 100 by default. */
  limit?: number;
}

/** Where a runtime keeps its traces. */
export interface ITraceStore {
  /** `at` is in epoch milliseconds. A store may read its own clock instead. */
  record(
    packetId: string,
    taskId: string,
    event: MailmanTraceEvent,
    actor: string,
    details?: Payload,
    at?: number,
  ): void;
  getByPacket(packetId: string): MailmanTraceEntry[];
  getByTask(taskId: string): MailmanTraceEntry[];
  all(): MailmanTraceEntry[];
  totalEvents(): number;
  query(query: TraceQuery): MailmanTraceEntry[];
}

interface Slot {
  packetId: string;
  taskId: string;
  event: MailmanTraceEvent;
  actor: string;
  details: Payload | undefined;
  at: number;
}

/** The serial numbers of the entries from `from` up to `to`, by key. */
interface Index {
  serials: Map<string, number[]>;
  from: number;
  to: number;
}

/**
 * Keeps the newest entries in a ring. Recording only overwrites a slot: ids, timestamps as text and the
 * indexes are all made when somebody reads, which most entries never are.
 */
export class MemoryTraceStore implements ITraceStore {
  readonly #capacity: number;
  #slots: Slot[] = [];
  #recorded = 0;
  #position = 0;
  #firstId: bigint | undefined;
  #indexes: { packetId?: Index; taskId?: Index } = {};

  constructor(capacity: number = MAILMAN_LIMITS.traceEntries) {
    this.#capacity = capacity;
  }

  record(
    packetId: string,
    taskId: string,
    event: MailmanTraceEvent,
    actor: string,
    details?: Payload,
    at: number = Date.now(),
  ): void {
    const slot = this.#slots[this.#position];
    if (slot) {
      slot.packetId = packetId;
      slot.taskId = taskId;
      slot.event = event;
      slot.actor = actor;
      slot.details = details;
      slot.at = at;
    } else {
      this.#slots.push({ packetId, taskId, event, actor, details, at });
    }
    this.#recorded++;
    if (++this.#position === this.#capacity) this.#position = 0;
  }

  getByPacket(packetId: string): MailmanTraceEntry[] {
    return this.#lookUp("packetId", packetId);
  }

  getByTask(taskId: string): MailmanTraceEntry[] {
    return this.#lookUp("taskId", taskId);
  }

  all(): MailmanTraceEntry[] {
    return this.#slots.map((_, at) => this.#entry(this.#oldest + at));
  }

  totalEvents(): number {
    return this.#slots.length;
  }

  query({ packetId, taskId, event, actor, since, until, limit = 100 }: TraceQuery = {}): MailmanTraceEntry[] {
    const matches = (packetId ? this.getByPacket(packetId) : taskId ? this.getByTask(taskId) : this.all()).filter(
      (entry) =>
        (!taskId || entry.taskId === taskId) &&
        (!event || entry.event === event) &&
        (!actor || entry.actor === actor) &&
        (!since || entry.timestamp >= since) &&
        (!until || entry.timestamp <= until),
    );
    return matches.slice(Math.max(0, matches.length - limit));
  }

  clear(): void {
    this.#slots = [];
    this.#recorded = 0;
    this.#position = 0;
    this.#firstId = undefined;
    this.#indexes = {};
  }

  get #oldest(): number {
    return this.#recorded - this.#slots.length;
  }

  #slot(serial: number): Slot {
    return this.#slots[serial % this.#capacity] as Slot;
  }

  #entry(serial: number): MailmanTraceEntry {
    const { packetId, taskId, event, actor, details, at } = this.#slot(serial);
    this.#firstId ??= BigInt(`0x${randomHex()}`);
    const id = BigInt.asUintN(64, this.#firstId + BigInt(serial));
    const traceId = `trace_${id.toString(16).padStart(16, "0")}`;
    const entry: MailmanTraceEntry = { traceId, packetId, taskId, event, actor, timestamp: isoTime(at) };
    if (details) entry.details = { ...details };
    return entry;
  }

  #lookUp(field: "packetId" | "taskId", key: string): MailmanTraceEntry[] {
    const oldest = this.#oldest;
    let index = this.#indexes[field];
    // Starting afresh once a ring's worth is stale bounds the index, at a constant cost for each entry.
    if (!index || oldest - index.from > this.#capacity) {
      index = { serials: new Map(), from: oldest, to: oldest };
      this.#indexes[field] = index;
    }
    for (let serial = Math.max(index.to, oldest); serial < this.#recorded; serial++) {
      const value = this.#slot(serial)[field];
      const serials = index.serials.get(value);
      if (serials) serials.push(serial);
      else index.serials.set(value, [serial]);
    }
    index.to = this.#recorded;
    return (index.serials.get(key) ?? []).filter((serial) => serial >= oldest).map((serial) => this.#entry(serial));
  }
}
