// Reading what a caller sent, with errors that name the cause.
import type * as z from "zod";
import { Refusal } from "./errors.ts";
import { LIMITS } from "./limits.ts";

export type Fields = Record<string, unknown>;

export const isFields = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);

function isDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeperThan(depth - 1, inner));
}

/** Deep nesting would overflow the stack of whatever next walks the value. */
export function checkDepth<Value>(value: Value): Value {
  if (!isDeeperThan(LIMITS.jsonDepth, value)) return value;
  throw new Refusal("VALIDATION_ERROR", `The JSON is nested deeper than the limit of ${LIMITS.jsonDepth} levels.`);
}

export function parseJson(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new Refusal("BAD_REQUEST", `Invalid JSON: ${(error as Error).message}`);
  }
  return checkDepth(value);
}

const KINDS: Record<string, string> = {
  string: "text",
  int: "a whole number",
  number: "a number",
  boolean: "true or false",
  array: "a list",
  object: "an object",
  record: "an object",
};
const UNITS: Record<string, string> = { string: " characters", array: " items" };

function phrase(issue: z.core.$ZodRawIssue): string | undefined {
  const unit = "origin" in issue ? (UNITS[String(issue.origin)] ?? "") : "";
  switch (issue.code) {
    case "invalid_type":
      return issue.input === undefined ? "is required" : `must be ${KINDS[issue.expected] ?? issue.expected}`;
    case "invalid_value":
      return `must be one of: ${issue.values.join(", ")}`;
    case "too_big":
      return `is over the limit of ${issue.maximum.toLocaleString("en-US")}${unit}`;
    case "too_small":
      if (unit && issue.minimum === 1) return "must not be empty";
      return `must be ${issue.inclusive ? "at least" : "more than"} ${issue.minimum}${unit}`;
    default:
      return undefined;
  }
}

const MAX_ISSUES_TOLD = 3;

const sentence = ({ path, message }: z.core.$ZodIssue): string =>
  (path.length > 0 ? `"${path.map(String).join(".").slice(0, LIMITS.labelLength)}" ${message}` : message).replace(
    /(?<![.?])$/,
    ".",
  );

/** Many clients send null for "not given", so it counts as that wherever null has no meaning of its own. */
function withoutIdleNulls(schema: z.ZodObject, fields: Fields): Fields {
  let kept = fields;
  for (const key in fields) {
    if (fields[key] !== null || !Object.hasOwn(schema.shape, key)) continue;
    if (!schema.shape[key].safeParse(null).success) kept = { ...kept, [key]: undefined };
  }
  return kept;
}

export function parseInput<Schema extends z.ZodObject>(schema: Schema, fields: Fields): z.output<Schema> {
  const given = withoutIdleNulls(schema, fields);
  const parsed = schema.safeParse(given);
  if (parsed.success) return parsed.data;
  // Parsed again for the wording, because passing options would take valid input off zod's fast path.
  const { issues } = schema.safeParse(given, { error: phrase }).error ?? parsed.error;
  throw new Refusal("VALIDATION_ERROR", issues.slice(0, MAX_ISSUES_TOLD).map(sentence).join(" "));
}

const refusesText = (field: z.ZodType, text: string): boolean =>
  field.safeParse(text).error?.issues.some(({ code }) => code === "invalid_type" || code === "invalid_union") ?? false;

/**
 * A URL has only text, and some MCP clients write numbers and lists as text too. This reads such text as
 * JSON for the fields that take no text, so `"60"` becomes a number and a message that says "60" does not.
 */
export function decodeTextFields(schema: z.ZodObject, fields: Fields): Fields {
  const decode = (key: string, value: unknown): unknown => {
    if (typeof value !== "string" || !Object.hasOwn(schema.shape, key)) return value;
    if (!refusesText(schema.shape[key], value)) return value;
    try {
      return value === "" ? undefined : parseJson(value);
    } catch {
      return value;
    }
  };
  return Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, decode(key, value)]));
}
