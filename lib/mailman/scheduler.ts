import { MAILMAN_LIMITS, type MailmanPacket, type ScheduledEntry } from "../../schema/mailman.ts";
import { ErrorCode, MailmanError, notify } from "./errors.ts";
import { newId } from "./ids.ts";
import { nextRunAt, packetForRun } from "./rules/schedule.ts";
import { isRecord, queueFull } from "./rules/validate.ts";
import { after, now } from "./time.ts";

interface Pending {
  entry: ScheduledEntry;
  disarm?: () => void;
}

/** Runs schedules somewhere else. */
export interface RemoteScheduler {
  /** Rejects if it will not. */
  keep(entry: ScheduledEntry): Promise<unknown>;
  cancel(scheduleId: string): void;
}

const invalid = (message: string): MailmanError => new MailmanError(ErrorCode.INVALID_ARGUMENT, message);

function epochMs(date: Date): number {
  if (date instanceof Date && !Number.isNaN(date.getTime())) return date.getTime();
  throw invalid(`A delivery time must be a valid Date (got ${date})`);
}

/** Hands packets to `dispatch` when they are due, with timers of this process. */
export class PacketScheduler {
  readonly #dispatch: (packet: MailmanPacket) => void;
  readonly #capacity: number;
  readonly #pending = new Map<string, Pending>();
  #paused = false;
  #remote: RemoteScheduler | undefined;

  constructor(dispatch: (packet: MailmanPacket) => void, capacity: number = MAILMAN_LIMITS.schedules) {
    this.#dispatch = dispatch;
    this.#capacity = capacity;
  }

  schedule(packet: MailmanPacket, deliverAt: Date): string {
    return this.#add(packet, epochMs(deliverAt));
  }

  scheduleAfter(packet: MailmanPacket, delayMs: number): string {
    if (!Number.isFinite(delayMs)) throw invalid(`A delay must be a number of milliseconds (got ${delayMs})`);
    return this.#add(packet, Date.now() + delayMs);
  }

  /** The first run is at `startAt`, or else one interval from now. */
  scheduleRecurring(packet: MailmanPacket, intervalMs: number, startAt?: Date): string {
    if (!Number.isFinite(intervalMs) || intervalMs < 1) {
      throw invalid(`An interval must be at least 1 millisecond (got ${intervalMs})`);
    }
    return this.#add(packet, startAt ? epochMs(startAt) : Date.now() + intervalMs, { intervalMs });
  }

  cancel(scheduleId: string): boolean {
    this.#remote?.cancel(scheduleId);
    this.#catchUp(this.#pending.get(scheduleId));
    this.#pending.get(scheduleId)?.disarm?.();
    return this.#pending.delete(scheduleId);
  }

  listPending(): ScheduledEntry[] {
    this.#catchUpAll();
    return Array.from(this.#pending.values(), ({ entry }) => ({ ...entry }));
  }

  /** Clears every timer, so that the process can exit, but keeps the schedules. */
  pause(): void {
    this.#paused = true;
    for (const { disarm } of this.#pending.values()) disarm?.();
  }

  /** What fell due during the pause runs once, now. */
  resume(): void {
    if (!this.#paused) return;
    this.#paused = false;
    for (const pending of this.#pending.values()) this.#arm(pending);
  }

  /** From now on the keeper runs the schedules, and this only lists them, with those that it `has` already. */
  handOver(remote: RemoteScheduler, has: ScheduledEntry[]): void {
    this.#remote = remote;
    for (const pending of this.#pending.values()) {
      pending.disarm?.();
      this.#start(pending);
    }
    for (const entry of has) this.#pending.set(entry.scheduleId, { entry });
  }

  /** The keeper goes on with its schedules, and new ones run here again. */
  leaveKeeper(): void {
    if (this.#remote) this.#pending.clear();
    this.#remote = undefined;
  }

  #start(pending: Pending): void {
    this.#arm(pending);
    this.#remote?.keep(pending.entry).catch(() => this.#pending.delete(pending.entry.scheduleId));
  }

  /** The keeper does not report its runs, but the clock tells of them. */
  #catchUp(pending: Pending | undefined): void {
    if (this.#remote && pending && pending.entry.deliverAt <= Date.now()) this.#advance(pending, Date.now());
  }

  #catchUpAll(): void {
    for (const pending of this.#pending.values()) this.#catchUp(pending);
  }

  #add(packet: MailmanPacket, deliverAt: number, recurring?: { intervalMs: number }): string {
    if (!isRecord(packet)) throw invalid("Only a packet can be scheduled");
    if (this.#remote && this.#pending.size >= this.#capacity) this.#catchUpAll();
    if (this.#pending.size >= this.#capacity) {
      const { code, message } = queueFull("schedules", this.#capacity, "schedules");
      throw new MailmanError(code, message);
    }
    const scheduleId = newId("sched");
    const pending = { entry: { scheduleId, packet, deliverAt, ...(recurring && { recurring }), createdAt: now() } };
    this.#pending.set(scheduleId, pending);
    this.#start(pending);
    return scheduleId;
  }

  #arm(pending: Pending): void {
    if (this.#paused || this.#remote) return;
    pending.disarm = after(pending.entry.deliverAt - Date.now(), () => this.#run(pending));
  }

  #advance(pending: Pending, nowMs: number): void {
    const { entry } = pending;
    if (entry.recurring) {
      entry.deliverAt = nextRunAt(entry.deliverAt, entry.recurring.intervalMs, nowMs);
      this.#arm(pending);
    } else {
      this.#pending.delete(entry.scheduleId);
    }
  }

  #run(pending: Pending): void {
    const nowMs = Date.now();
    // The next run is settled first, so that the handler can cancel it.
    this.#advance(pending, nowMs);
    notify(this.#dispatch, packetForRun(pending.entry, nowMs));
  }
}
