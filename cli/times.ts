// Times for a person at a terminal. A pipe gets the hub's own times, in UTC, which scripts can compare.
import { DAY_MS, HOUR_MS, MINUTE_MS, parseTime, SECOND_MS } from "../schema/time.ts";

const UNITS = [
  ["day", DAY_MS],
  ["hour", HOUR_MS],
  ["minute", MINUTE_MS],
  ["second", SECOND_MS],
] as const;

/** Such as "3 minutes ago" or "in 2 hours". */
export function relative(time: string): string {
  const ms = parseTime(time) - Date.now();
  const [unit, length] = UNITS.find(([, each]) => Math.abs(ms) >= each) ?? UNITS[3];
  return new Intl.RelativeTimeFormat("en").format(Math.trunc(ms / length), unit);
}

/** The time of day here, with the date unless it is today's. */
export function localTime(ms: number): string {
  const date = new Date(ms);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(undefined, { dateStyle: isToday ? undefined : "medium", timeStyle: "medium" });
}

export const timeCell = (time: string): string => (process.stdout.isTTY ? relative(time) : time);

export const timeHeading = (word: string): string => (process.stdout.isTTY ? word : `${word} (UTC)`);

/** For the middle of a sentence. */
export const timeInWords = (time: string): string =>
  process.stdout.isTTY ? localTime(parseTime(time)) : `${time} UTC`;
