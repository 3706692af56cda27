export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

let formatted = { second: Number.NaN, text: "" };

/** Epoch milliseconds as records show them: UTC `YYYY-MM-DD HH:MM:SS`. A batch asks for the same second again and again. */
export function formatTime(ms: number): string {
  const second = Math.floor(ms / 1000);
  if (second !== formatted.second) {
    const iso = new Date(ms).toISOString();
    formatted = { second, text: `${iso.slice(0, 10)} ${iso.slice(11, 19)}` };
  }
  return formatted.text;
}

export const formatOptionalTime = (ms: number | null): string | null => (ms === null ? null : formatTime(ms));

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/;

/** Reads a record's time, a date or ISO 8601, as UTC unless it names a zone. NaN for anything else. */
export function parseTime(text: string): number {
  const [, date, time = "00:00", zone = "Z"] = TIME.exec(text.trim()) ?? [];
  if (!date) return Number.NaN;
  // Date.parse would roll 30 February over into March.
  const day = new Date(`${date}T00:00Z`);
  if (Number.isNaN(day.getTime()) || !day.toISOString().startsWith(date)) return Number.NaN;
  return Date.parse(`${date}T${time}${zone}`);
}

const UNIT_MS: [RegExp, number][] = [
  [/^(?:ms|millis|milliseconds?)$/, 1],
  [/^(?:s|secs?|seconds?)$/, SECOND_MS],
  [/^(?:m|mins?|minutes?)$/, MINUTE_MS],
  [/^(?:h|hrs?|hours?)$/, HOUR_MS],
  [/^(?:d|days?)$/, DAY_MS],
];

/** The milliseconds in a unit of time, such as "s" or "minutes". */
export const unitMs = (unit: string): number | undefined => UNIT_MS.find(([names]) => names.test(unit))?.[1];

/** The milliseconds in a duration with units, such as "10m" or "1h 30m". Undefined for any other text. */
export function parseDuration(text: string): number | undefined {
  const compact = text.toLowerCase().replaceAll(" ", "");
  if (compact.length > 40 || !/^(?:\d+(?:\.\d+)?[a-z]+)+$/.test(compact)) return undefined;
  const parts = [...compact.matchAll(/([\d.]+)([a-z]+)/g)];
  const total = parts.reduce((sum, [, amount, unit = ""]) => sum + Number(amount) * (unitMs(unit) ?? Number.NaN), 0);
  return Number.isNaN(total) ? undefined : total;
}
