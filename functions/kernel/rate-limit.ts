import { Refusal } from "../../schema/errors.ts";

const BURST_SECONDS = 10;
const FORGET_ABOVE = 20_000;

/** A token bucket for each writer, kept as the time at which the bucket is full again. */
export class RateLimit {
  readonly #perSecond: number;
  readonly #fullAt = new Map<string, number>();

  constructor(perSecond: number) {
    this.#perSecond = perSecond;
  }

  check(writer: string, now: number): void {
    if (this.#perSecond === 0) return;
    const waitMs = (this.#fullAt.get(writer) ?? now) + 1000 / this.#perSecond - now - BURST_SECONDS * 1000;
    if (waitMs <= 0) return;
    const limit = `${this.#perSecond} writes a second, with a burst of ${this.#perSecond * BURST_SECONDS}`;
    throw new Refusal("RATE_LIMITED", `Over the limit of ${limit}. Slow down, or raise SIGNALBOX_RATE_LIMIT.`, {
      retry_after_ms: Math.ceil(waitMs),
    });
  }

  charge(writer: string, now: number): void {
    if (this.#perSecond === 0) return;
    if (!this.#fullAt.has(writer) && this.#fullAt.size >= FORGET_ABOVE) this.#fullAt.clear();
    this.#fullAt.set(writer, Math.max(this.#fullAt.get(writer) ?? now, now) + 1000 / this.#perSecond);
  }
}
