import * as z from "zod";
import { MAX_ERROR_CHARS } from "../../schema/mailman.ts";

/** The codes of error replies and of `MailmanError`. */
export const ErrorCode = {
  INVALID_PACKET: "INVALID_PACKET",
  INVALID_REPLY: "INVALID_REPLY",
  INVALID_ARGUMENT: "INVALID_ARGUMENT",
  UNKNOWN_TARGET: "UNKNOWN_TARGET",
  TARGET_REJECTS_TYPE: "TARGET_REJECTS_TYPE",
  HANDLER_THREW: "HANDLER_THREW",
  HANDLER_TIMEOUT: "HANDLER_TIMEOUT",
  ROLE_ALREADY_REGISTERED: "ROLE_ALREADY_REGISTERED",
  ROLE_NOT_FOUND: "ROLE_NOT_FOUND",
  NO_CAPABLE_ROLE: "NO_CAPABLE_ROLE",
  STREAM_NOT_FOUND: "STREAM_NOT_FOUND",
  SCHEDULE_NOT_FOUND: "SCHEDULE_NOT_FOUND",
  DEAD_LETTER_NOT_FOUND: "DEAD_LETTER_NOT_FOUND",
  QUEUE_FULL: "QUEUE_FULL",
  WORKER_LOST: "WORKER_LOST",
  CANCELLED: "CANCELLED",
  REPLY_PENDING: "REPLY_PENDING",
  HUB_UNAVAILABLE: "HUB_UNAVAILABLE",
  RUNTIME_NOT_STARTED: "RUNTIME_NOT_STARTED",
  AUTH_FAILED: "AUTH_FAILED",
  REPLACED_BY_HUB: "REPLACED_BY_HUB",
} as const;
export type ErrorCode = (typeof ErrorCode)[keyof typeof ErrorCode];

/** An error whose `code` reaches the sender when a handler or middleware throws it. */
export class MailmanError extends Error {
  override name = "MailmanError";
  readonly code: ErrorCode | (string & {});
  readonly details?: Record<string, unknown>;
  /** `false` ends the delivery at once. `true` has even a middleware's refusal tried again. */
  readonly retryable?: boolean;

  constructor(
    code: MailmanError["code"],
    message: string,
    details?: Record<string, unknown>,
    options?: ErrorOptions & { retryable?: boolean },
  ) {
    super(message, options);
    this.code = code;
    this.details = details;
    this.retryable = options?.retryable;
  }
}

/** The text of whatever was thrown, which need not be an Error. */
export function messageOf(thrown: unknown): string {
  try {
    const message = (thrown as Error | undefined)?.message;
    return typeof message === "string" ? message : String(thrown);
  } catch {
    return "a value that has no text";
  }
}

export function clip(text: string, limit: number = MAX_ERROR_CHARS): string {
  // Splitting makes a copy: a plain slice would keep the whole of a huge text alive.
  return text.length <= limit ? text : `${text.slice(0, limit).split("").join("")}…`;
}

/** Throws INVALID_ARGUMENT, naming each wrong field of `what`, unless `value` has the shape. */
export function parseArgument<T>(what: string, shape: z.ZodType<T>, value: unknown): T {
  const parsed = shape.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new MailmanError(ErrorCode.INVALID_ARGUMENT, `Invalid ${what}:\n${z.prettifyError(parsed.error)}`);
}

export function expectFunction(what: string, value: unknown): void {
  if (typeof value === "function") return;
  throw new MailmanError(ErrorCode.INVALID_ARGUMENT, `${what} must be a function (got ${typeof value})`);
}

/** Calls a user's listener, whose failure, now or later, must not reach the delivery that it watches. */
export function notify<T>(listener: (value: T) => unknown, value: T): void {
  try {
    const result = listener(value);
    if (result instanceof Promise) result.catch(() => {});
  } catch {}
}
