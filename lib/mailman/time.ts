let lastMs = Number.NaN;
let lastText = "";

/** ISO 8601 with milliseconds. Formatting costs more than a whole send, so the last answer is kept. */
export function isoTime(epochMs: number): string {
  if (epochMs !== lastMs) {
    lastText = new Date(epochMs).toISOString();
    lastMs = epochMs;
  }
  return lastText;
}

/** The present time, in ISO 8601. */
export const now = (): string => isoTime(Date.now());
/** The milliseconds that have passed since a time. */
export const elapsedMs = (since: string): number => Date.now() - new Date(since).getTime();

/** Past this, `setTimeout` overflows and fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** `setTimeout` for a delay of any length. Returns the function that cancels it. */
export function after(delayMs: number, run: () => void): () => void {
  let timer: ReturnType<typeof setTimeout>;
  const wait = (left: number): void => {
    timer =
      left > LONGEST_TIMER_MS
        ? setTimeout(() => wait(left - LONGEST_TIMER_MS), LONGEST_TIMER_MS)
        : setTimeout(run, Math.max(0, left));
  };
  wait(delayMs);
  return () => clearTimeout(timer);
}
