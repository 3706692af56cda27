import { DAY_MS, HOUR_MS, MINUTE_MS, parseTime, SECOND_MS } from "../../schema/time.ts";

/** Epoch milliseconds, or a time as the hub writes it. */
export type Timestamp = number | string;

export const msOf = (moment: Timestamp): number => (typeof moment === "number" ? moment : parseTime(moment));

export const number = (value: number): string => value.toLocaleString("en-US");

export const plural = (count: number, noun: string): string => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** In the largest unit that fits: "40 s", "12 min", "3 h", "2 d". */
export function span(ms: number): string {
  if (ms < MINUTE_MS) return `${Math.max(0, Math.floor(ms / SECOND_MS))} s`;
  if (ms < HOUR_MS) return `${Math.floor(ms / MINUTE_MS)} min`;
  return ms < 2 * DAY_MS ? `${Math.floor(ms / HOUR_MS)} h` : `${Math.floor(ms / DAY_MS)} d`;
}

export function preciseSpan(ms: number): string {
  if (ms < SECOND_MS) return `${Math.round(ms)} ms`;
  return ms < 100 * SECOND_MS ? `${(ms / SECOND_MS).toFixed(1)} s` : span(ms);
}

export function size(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  return bytes < 1024 ** 2 ? `${Math.round(bytes / 1024)} KB` : `${Number((bytes / 1024 ** 2).toFixed(1))} MB`;
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

export const json = (value: unknown): string => JSON.stringify(value, null, 2);

/** The first few of a list, and how many more there are. */
export const some = (items: readonly string[], most = 2): string =>
  items.slice(0, most).join(", ") + (items.length > most ? ` and ${number(items.length - most)} more` : "");

/** Whether any of the texts holds what was typed into a filter. */
export const mentions = (typed: string | undefined, ...texts: (string | null)[]): boolean =>
  !typed || texts.some((text) => text?.toLowerCase().includes(typed.trim().toLowerCase()));
