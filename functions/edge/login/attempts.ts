// Attempts are always counted together with where they came from, never for a name alone: that would let anyone lock it.
import { Refusal } from "../../../schema/errors.ts";
import { ACCESS_LIMITS } from "../../../schema/login.ts";
import { SECOND_MS } from "../../../schema/time.ts";
import { openDirectory } from "../../common/directory.ts";
import type { Env } from "../../common/env.ts";

/** So many attempts are allowed within `ACCESS_LIMITS.failureSeconds` of the first. */
export interface Allowance {
  /** A keyed hash of what is tried and from where, so that no address is stored. */
  source: string;
  max: number;
  /** Completes "10 …" in the refusal. */
  what: string;
}

const FORGET = "DELETE FROM login_failures WHERE expires_at <= ?1";

/** `?1` is a JSON object of sources and their maximums. */
const USED_UP = `SELECT source, expires_at FROM json_each(?1) AS allowed
  CROSS JOIN login_failures ON source = allowed.key WHERE count >= allowed.value`;

const COUNT = `INSERT INTO login_failures (source, count, expires_at)
  SELECT key, 1, ?2 FROM json_each(?1) WHERE ?3 AND NOT EXISTS (${USED_UP})
  ON CONFLICT (source) DO UPDATE SET count = count + 1`;

/**
 * Refuses any attempt that has used up one of its allowances, and otherwise counts it against all of them if `counts`.
 * It is one batch whatever the outcome, and a refused attempt changes no count. So neither a burst of guesses, nor the
 * time taken, nor the state of another allowance tells whether a refused guess was right.
 */
export async function countAttempt(env: Env, allowances: Allowance[], counts: boolean): Promise<void> {
  await openDirectory(env);
  const { DIRECTORY: d1 } = env;
  const now = Date.now();
  const maximums = JSON.stringify(Object.fromEntries(allowances.map(({ source, max }) => [source, max])));
  const [, usedUp] = await d1.batch<{ source: string; expires_at: number }>([
    d1.prepare(FORGET).bind(now),
    d1.prepare(`${USED_UP} ORDER BY expires_at DESC`).bind(maximums),
    d1.prepare(COUNT).bind(maximums, now + ACCESS_LIMITS.failureSeconds * SECOND_MS, Number(counts)),
  ]);
  const row = usedUp?.results[0];
  const allowance = allowances.find(({ source }) => source === row?.source);
  if (!row || !allowance) return;
  const waitMs = row.expires_at - now;
  const advice = `Try again in ${Math.ceil(waitMs / SECOND_MS)} s.`;
  throw new Refusal("RATE_LIMITED", `${allowance.max} ${allowance.what} from here. ${advice}`, {
    retry_after_ms: waitMs,
  });
}

export const failedLogins = (source: string): Allowance => ({
  source,
  max: ACCESS_LIMITS.failedLogins,
  what: "logins for this name have failed",
});
