import { SECOND_MS } from "../../schema/time.ts";

/** A kind of work that falls due. */
export interface DeadlineSource {
  /** The tables that `next` depends on. Undefined means all. */
  tables: readonly string[] | undefined;
  next(): number | undefined;
  run(): void;
}

interface Tracked extends DeadlineSource {
  /** What `next` last gave, or undefined if that may have changed. */
  dueAt: number | undefined;
  /** After a failure it is left alone until then. */
  retryAt: number;
}

const RETRY_MS = 5 * SECOND_MS;
const NEVER = Number.POSITIVE_INFINITY;

/**
 * Every deadline of the workspace, and the object's one alarm, which is kept at the first of them. A source is asked
 * again whenever one of its tables is written, so writing a deadline is all that a feature has to do.
 */
export class Deadlines {
  /** How often the alarm was set or deleted. Each time costs a row, so it is done seldom. */
  alarmWrites = 0;
  readonly #storage: DurableObjectStorage;
  readonly #sources: Tracked[];
  #alarmAt: number | undefined;

  constructor(storage: DurableObjectStorage, alarmAt: number | null, sources: readonly DeadlineSource[]) {
    this.#storage = storage;
    this.#alarmAt = alarmAt ?? undefined;
    this.#sources = sources.map((source) => ({ ...source, dueAt: undefined, retryAt: 0 }));
  }

  get next(): number | undefined {
    let first = NEVER;
    for (const source of this.#sources) first = Math.min(first, this.#dueAt(source));
    return first === NEVER ? undefined : first;
  }

  /** This table has been written. Without one, anything may have changed. */
  invalidate(table?: string): void {
    for (const source of this.#sources) {
      if (table === undefined || !source.tables || source.tables.includes(table)) source.dueAt = undefined;
    }
  }

  /** Does all that is due. */
  meet(now: number): void {
    for (const source of this.#sources) {
      if (this.#dueAt(source) > now) continue;
      try {
        source.run();
      } catch (error) {
        this.#postpone(source, error);
      }
      source.dueAt = undefined;
    }
  }

  /** The runtime has run the alarm, and so cleared it. */
  alarmRang(): void {
    this.#alarmAt = undefined;
  }

  /** An alarm that is too early is left alone: it rings, finds nothing due, and is set again. */
  setAlarm(now: number): void {
    const { next } = this;
    if (next === undefined) {
      if (this.#alarmAt !== undefined) this.#storeAlarm(undefined);
    } else if (this.#alarmAt === undefined || this.#alarmAt <= now || next < this.#alarmAt) {
      this.#storeAlarm(Math.max(next, now + 1));
    }
  }

  #dueAt(source: Tracked): number {
    try {
      source.dueAt ??= source.next() ?? NEVER;
    } catch (error) {
      this.#postpone(source, error);
      source.dueAt = source.retryAt;
    }
    return Math.max(source.dueAt, source.retryAt);
  }

  /**
   * One source's fault must not hold up the others, and Cloudflare gives up on an alarm that has thrown six times:
   * https://developers.cloudflare.com/durable-objects/api/alarms/
   */
  #postpone(source: Tracked, error: unknown): void {
    console.error(error);
    source.retryAt = Date.now() + RETRY_MS;
  }

  #storeAlarm(time: number | undefined): void {
    this.#alarmAt = time;
    this.alarmWrites++;
    // Not awaited: the output gate holds every answer until this is stored with the rest.
    void (time === undefined ? this.#storage.deleteAlarm() : this.#storage.setAlarm(time));
  }
}
