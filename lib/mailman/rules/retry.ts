import type { PacketError, RetryPolicy } from "../../../schema/mailman.ts";
import { ErrorCode } from "../errors.ts";

/** The policy of a runtime or a role that states none. */
export const DEFAULT_RETRY_POLICY: RetryPolicy = {
  maxAttempts: 3,
  baseDelayMs: 250,
  maxDelayMs: 5000,
  backoff: "exponential",
};

/** How an attempt went wrong. It is plain data, so a worker can report it to a hub. */
export interface Failure extends PacketError {
  /** The error is the answer: the packet is neither tried again nor dead-lettered. */
  final: boolean;
}

export type NextStep = { action: "retry"; delayMs: number } | { action: "dead-letter" } | { action: "fail" };

const JITTER = 0.3;

/** The wait after failed attempt number `attempt`, counted from 1. `random` lies in [0, 1). */
export function backoffMs({ backoff, baseDelayMs, maxDelayMs }: RetryPolicy, attempt: number, random: number): number {
  // The exponent is capped because 0 × Infinity is NaN.
  const growth = backoff === "fixed" ? 1 : 2 ** Math.min(attempt - 1, 64) * (1 + JITTER * random);
  return Math.min(maxDelayMs, Math.round(baseDelayMs * growth));
}

export function afterFailure(policy: RetryPolicy, failure: Failure, attempt: number, random: number): NextStep {
  if (failure.final) return { action: "fail" };
  if (attempt >= policy.maxAttempts) return { action: "dead-letter" };
  return { action: "retry", delayMs: backoffMs(policy, attempt, random) };
}

/** What the sender is told once no attempt is left. */
export const lastError = ({ code, message, details }: Failure, attempts: number): PacketError => ({
  code,
  message,
  details: { ...details, attempts },
});

export const timedOut = (role: string, timeoutMs: number): PacketError => ({
  code: ErrorCode.HANDLER_TIMEOUT,
  message: `Handler for "${role}" timed out after ${timeoutMs}ms`,
});
