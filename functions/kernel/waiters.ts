import { Refusal } from "../../schema/errors.ts";
import { LIMITS } from "../../schema/limits.ts";

/** The calls that are waiting, by what they wait for. They live in memory: a restart ends them with their connections. */
export class Waiters {
  size = 0;
  readonly #byKey = new Map<string, Set<() => void>>();

  requireRoom(): void {
    if (this.size < LIMITS.waitingCalls) return;
    const message = `The limit of ${LIMITS.waitingCalls} waiting calls is reached. Listen on a socket instead.`;
    throw new Refusal("RATE_LIMITED", message, { retry_after_ms: 1000 });
  }

  /** Resolves when a key is woken, the time is up or the signal aborts. */
  until(keys: readonly string[], ms: number, signal?: AbortSignal): Promise<void> {
    if (signal?.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", end);
        for (const key of keys) {
          const waiting = this.#byKey.get(key);
          if (waiting?.delete(end) && waiting.size === 0) this.#byKey.delete(key);
        }
        this.size--;
        resolve();
      };
      const timer = setTimeout(end, ms);
      signal?.addEventListener("abort", end);
      for (const key of keys) this.#byKey.set(key, (this.#byKey.get(key) ?? new Set()).add(end));
      this.size++;
    });
  }

  /** Has every waiting call try again. */
  wakeAll(): void {
    for (const key of [...this.#byKey.keys()]) this.wake(key);
  }

  wake(key: string): void {
    for (const end of this.#byKey.get(key) ?? []) end();
  }
}
