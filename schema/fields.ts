// Field types that several features share. Messages complete the sentence that starts with the field's name.
import * as z from "zod";
import { LIMITS } from "./limits.ts";
import { parseTime } from "./time.ts";

const NAME = /^[A-Za-z0-9][A-Za-z0-9._-]*[A-Za-z0-9]$/;
const CONTROL = /\p{Cc}/u;

/** Text that storage gives back unchanged, which half a surrogate pair would not be. */
export const text = (maxLength: number): z.ZodString =>
  z
    .string()
    .max(maxLength)
    .refine((value) => value.isWellFormed(), "holds half of a surrogate pair; was it cut in the middle of an emoji?");

export const line = (maxLength: number): z.ZodString =>
  text(maxLength).refine((value) => !CONTROL.test(value), "must not hold control characters");

export const label = (maxLength: number = LIMITS.labelLength): z.ZodString =>
  line(maxLength).refine((value) => value.trim() !== "", "must not be blank");

export const Name = z
  .string()
  .trim()
  .max(LIMITS.nameLength)
  .regex(
    NAME,
    "must be 2 to 64 letters, digits, dots, hyphens or underscores, and start and end with a letter or digit",
  );

/** Looser than a name, so that a mistyped one reaches the look-up that offers near names. */
export const Reference = z.string().trim().min(1).max(LIMITS.labelLength);
export const AgentRef = Reference.describe("An agent's name or id");
export const ChannelRef = Reference.describe("A channel's name or id");

export const RepositoryName = label(200).describe('A repository as the hooks name it, such as "github.com/acme/shop"');
export const TreeId = z
  .string()
  .regex(/^[\w-]{1,64}$/, "must be 1 to 64 letters, digits, hyphens or underscores")
  .describe("The id of one working folder");

export const Time = z.string().describe("UTC, YYYY-MM-DD HH:MM:SS");

export const TimeInput = z
  .string()
  .refine((value) => !Number.isNaN(parseTime(value)), "must be a time such as 2026-01-31 09:00:00 or in ISO 8601")
  .transform(parseTime);

/** Any whole number is taken, and held to the range. */
export const pageSize = (
  usual: number,
  max: number,
): z.ZodPipe<z.ZodDefault<z.ZodInt>, z.ZodTransform<number, number>> =>
  z
    .int()
    .default(usual)
    .describe(`How many at most, up to ${max}`)
    .transform((size) => Math.min(Math.max(size, 1), max));

export const PageSize = pageSize(50, LIMITS.pageSize);
export const Offset = z.int().min(0).default(0);
export const TtlSeconds = z.number().positive().max(LIMITS.ttlSeconds);

export const WaitMs = z
  .int()
  .min(0)
  .default(0)
  .describe(`Milliseconds to wait; more than ${LIMITS.waitMs} counts as that`)
  .transform((ms) => Math.min(ms, LIMITS.waitMs));

export const Success = z.object({ success: z.literal(true) });
export const Deleted = z.object({ deleted: z.boolean() });
export const Purged = z.object({ purged: z.int() });
