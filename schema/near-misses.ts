// Input that is almost right. A field that is plainly meant as a real one is read as that, or refused with the right
// name. Any other unknown field passes with a warning, because programs that send extra fields must keep working.
import * as z from "zod";
import { Refusal } from "./errors.ts";
import { decodeTextFields, type Fields, isFields, parseInput } from "./input.ts";
import { LIMITS } from "./limits.ts";
import { isOneEditApart } from "./text.ts";
import { parseDuration, SECOND_MS, unitMs } from "./time.ts";

const MAX_WARNINGS = 5;
/** More unknown fields than this are a record that is passed on whole, and each is not searched for a near name. */
const MAX_UNKNOWN_FIELDS = 50;
/** A shorter name is one letter from other words: "model" is no misspelt "mode". */
const MIN_MISSPELT_LENGTH = 6;

/** Other words for a field, by the stem of its name. */
const SYNONYMS: Record<string, string[]> = {
  content: ["text", "message", "msg", "body"],
  resource: ["path", "file", "glob", "pattern"],
  payload: ["text", "content", "message", "prompt", "data", "input", "result"],
  to: ["recipient", "toagent"],
  from: ["sender", "fromagent"],
  sender: ["from"],
  role: ["target", "to"],
  q: ["query", "search"],
  query: ["q", "search"],
  namespace: ["ns"],
  limit: ["count", "max"],
  importance: ["priority"],
  statustext: ["status", "text"],
  message: ["error"],
  id: ["message", "claim", "fence", "packet"],
  expected: ["expect", "expectedvalue", "oldvalue"],
  ttl: ["expiresin", "duration"],
  wait: ["timeout"],
  name: ["agent"],
  channel: ["name"],
  attach: ["attachment"],
  replyto: ["reply", "inreplyto"],
};

interface Name {
  /** In lower case, without separators, a unit, a plural or an "id" at the end. */
  stem: string;
  /** The milliseconds in its unit of time, if it has one. */
  unit: number | undefined;
}

function readName(name: string): Name {
  const words = name
    .replace(/([a-z])([A-Z])/g, "$1_$2")
    .toLowerCase()
    .split(/[_\s-]+/);
  const last = words.at(-1) ?? "";
  const unit = words.length > 1 ? unitMs(last) : undefined;
  if (words.length > 1 && (unit !== undefined || /^(?:ids?|names?)$/.test(last))) words.pop();
  return {
    stem: words
      .join("")
      .replace(/ies$/, "y")
      .replace(/(?<=[^su])s$/, ""),
    unit,
  };
}

const takes = (field: z.ZodType, value: unknown): boolean => field.safeParse(value).success;

/** A value in another form that the field takes: "60", "10m", "URGENT", one item for a list, text for a payload. */
function reshaped(schema: z.ZodObject, name: string, value: unknown): unknown {
  const field: z.ZodType | undefined = schema.shape[name];
  if (!field || takes(field, value)) return value;
  const forms: unknown[] = [];
  if (typeof value === "string" && value !== "") {
    const [ms, { unit }] = [parseDuration(value), readName(name)];
    forms.push(decodeTextFields(schema, { [name]: value })[name]);
    if (ms !== undefined && unit !== undefined) forms.push(ms / unit);
    if (value.length <= LIMITS.nameLength) forms.push(value.toLowerCase());
    // What starts as JSON and is not read as that has a slip in it, and is no plain text.
    // And agent-comm refuses text for "capabilities", where it is often several with commas.
    if (!/^\s*[[{]/.test(value) && name !== "capabilities") forms.push(name === "payload" ? { text: value } : [value]);
  }
  if (typeof value === "number") forms.push([value]);
  if (Array.isArray(value) && value.length === 1) forms.push(value[0]);
  return forms.find((form) => form !== undefined && form !== null && takes(field, form)) ?? value;
}

/** The field among `names` that `key` is plainly meant as. */
function meantAs(schema: z.ZodObject, names: readonly string[], key: string, value: unknown): string | undefined {
  const { stem } = readName(key);
  const spelt = key.toLowerCase();
  const fits = (name: string): boolean =>
    !schema.shape[name] || takes(schema.shape[name], reshaped(schema, name, value));
  const isSynonym = (name: string): boolean => SYNONYMS[readName(name).stem]?.includes(stem) === true;
  return (
    names.find((name) => readName(name).stem === stem) ??
    names.find((name) => isSynonym(name) && (fits(name) || readName(name).unit !== undefined)) ??
    names.find(
      (name) => name.length > 3 && isOneEditApart(name, spelt) && (name.length >= MIN_MISSPELT_LENGTH || fits(name)),
    )
  );
}

/** A bare number is in seconds to most people, so it is not guessed at for a field in another unit. */
function inUnitOf(name: string, key: string, value: unknown): unknown {
  const [wanted, given] = [readName(name), readName(key)];
  const amount = typeof value === "string" && value.trim() !== "" ? Number(value) : value;
  if (wanted.unit === undefined || typeof amount !== "number" || Number.isNaN(amount)) return value;
  if (given.stem !== wanted.stem && isOneEditApart(name, key.toLowerCase())) return value;
  // "_m" is as likely a slip for "_ms" as it is minutes.
  if (given.unit !== undefined && !key.endsWith("_m")) return (amount * given.unit) / wanted.unit;
  if ((given.unit === undefined && wanted.unit === SECOND_MS) || amount === 0) return value;
  throw new Refusal("VALIDATION_ERROR", `"${key}" does not say its unit. Give "${name}" instead.`);
}

function objectIn(field: z.ZodType | undefined): z.ZodObject | undefined {
  if (field instanceof z.ZodOptional || field instanceof z.ZodDefault) return objectIn(field.unwrap() as z.ZodType);
  return field instanceof z.ZodObject ? field : undefined;
}

/**
 * Gives the fields under their real names, and adds to `warnings` what it has renamed or left out. `common` names the
 * fields that are taken beside the schema's own.
 */
export function withRealNames(
  schema: z.ZodObject,
  given: Fields,
  warnings: string[],
  common: readonly string[] = [],
): Fields {
  // Such a schema keeps unknown fields, or refuses them itself.
  if (schema.def.catchall) return given;
  let fields = given;
  let unknown = 0;
  for (const key in given) {
    const value = given[key];
    if (Object.hasOwn(schema.shape, key)) {
      const inner = isFields(value) && objectIn(schema.shape[key]);
      if (inner) fields = { ...fields, [key]: withRealNames(inner, value, warnings) };
      continue;
    }
    if (value === undefined || value === null || value === "" || common.includes(key)) continue;
    const free = [...Object.keys(schema.shape), ...common].filter((name) => (fields[name] ?? undefined) === undefined);
    const isSearched = ++unknown <= MAX_UNKNOWN_FIELDS && key.length <= LIMITS.nameLength;
    const name = isSearched ? meantAs(schema, free, key, value) : undefined;
    if (name !== undefined) fields = { ...fields, [name]: inUnitOf(name, key, value) };
    if (warnings.length >= MAX_WARNINGS) continue;
    const quoted = JSON.stringify(key.slice(0, LIMITS.nameLength).toWellFormed());
    warnings.push(
      name === undefined ? `${quoted} is no field of this call, and was ignored.` : `${quoted} was read as "${name}".`,
    );
  }
  return fields;
}

/** As `parseInput`, but where a value is refused it tries its other forms. */
export function parseLeniently<Schema extends z.ZodObject>(schema: Schema, fields: Fields): z.output<Schema> {
  const parsed = schema.safeParse(fields);
  if (parsed.success) return parsed.data;
  const entries = Object.entries(fields).map(([key, value]) => [
    key,
    Object.hasOwn(schema.shape, key) ? reshaped(schema, key, value) : value,
  ]);
  return parseInput(schema, Object.fromEntries(entries));
}
