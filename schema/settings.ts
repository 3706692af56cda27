// The hub's variables, read the same way by the Worker and by the command that starts it.

export const DEFAULT_PORT = 3421;

/** A workspace sets this counter when it is erased, and a local hub then compacts its file at the next start. */
export const ERASED_COUNTER = "erased_at";

export type Variables = Partial<Record<string, unknown>>;

export interface Settings {
  retentionDays: number;
  /** Writes a second for each agent; 0 is no limit. */
  rateLimit: number;
}

/** Reads the first of `names` that is set. */
export function readWholeNumber(
  variables: Variables,
  names: string[],
  { usual, min, max }: { usual: number; min: number; max: number },
): number {
  const name = names.find((each) => String(variables[each] ?? "").trim() !== "");
  if (name === undefined) return usual;
  const value = Number(variables[name]);
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw new RangeError(`${name} must be a whole number from ${min} to ${max}, not ${JSON.stringify(variables[name])}.`);
}

export function readSettings(variables: Variables): Settings {
  return {
    retentionDays: readWholeNumber(variables, ["SIGNALBOX_RETENTION_DAYS", "AGENT_COMM_RETENTION_DAYS"], {
      usual: 7,
      min: 1,
      max: 365,
    }),
    rateLimit: readWholeNumber(variables, ["SIGNALBOX_RATE_LIMIT"], { usual: 200, min: 0, max: 1_000_000 }),
  };
}
