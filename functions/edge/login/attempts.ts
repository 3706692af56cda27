// Attempts are always counted together with where they came from, never for a name alone: that would let anyone lock it.
import { Refusal } from "../../../schema/errors.ts";
import { ACCESS_LIMITS } from "../../../schema/login.ts";
import { MINUTE_MS, SECOND_MS } from "../../../schema/time.ts";
import { staleChallenge } from "../../common/credentials.ts";
import { openDirectory } from "../../common/directory.ts";
import type { Env } from "../../common/env.ts";
import type { Attempt } from "./challenge.ts";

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

/** Kept a while longer, for a request that was let in just before its challenge expired. */
const FORGET_SPENT = `DELETE FROM spent_challenges WHERE expires_at <= ?1 - ${5 * MINUTE_MS}`;

const SPEND = `INSERT INTO spent_challenges (expires_at, nonce)
  SELECT ?2, ?3 WHERE ?4 AND NOT EXISTS (${USED_UP}) ON CONFLICT DO NOTHING`;

const usedUpFor = ({ max, what }: Allowance, waitMs: number): Refusal =>
  new Refusal("RATE_LIMITED", `${max} ${what} from here. Try again in ${Math.ceil(waitMs / SECOND_MS)} s.`, {
    retry_after_ms: waitMs,
  });

export interface Outcome {
  /** It counts against each allowance. */
  counts: boolean;
  /** An app's challenge, which is spent if the proof was right. A member's is spent in the workspace. */
  challenge?: Attempt<object>;
  isProven?: boolean;
}

/**
 * Refuses any attempt that has used up one of its allowances, and otherwise records its outcome. It is one batch whatever
 * the outcome, and a refused attempt writes nothing. So neither a burst of guesses, nor the time taken, nor the state of
 * another allowance tells whether a refused guess was right.
 */
export async function recordAttempt(env: Env, allowances: Allowance[], outcome: Outcome): Promise<void> {
  const { counts, challenge, isProven = true } = outcome;
  await openDirectory(env);
  const { DIRECTORY: d1 } = env;
  const now = Date.now();
  const maximums = JSON.stringify(Object.fromEntries(allowances.map(({ source, max }) => [source, max])));
  const spending = challenge && [
    d1.prepare(SPEND).bind(maximums, challenge.expiresAt, challenge.nonce, Number(isProven)),
    d1.prepare(FORGET_SPENT).bind(now),
  ];
  const [, usedUp, spent] = await d1.batch<{ source: string; expires_at: number }>([
    d1.prepare(FORGET).bind(now),
    d1.prepare(`${USED_UP} ORDER BY expires_at DESC`).bind(maximums),
    ...(spending ?? []),
    d1.prepare(COUNT).bind(maximums, now + ACCESS_LIMITS.failureSeconds * SECOND_MS, Number(counts)),
  ]);
  const row = usedUp?.results[0];
  const allowance = allowances.find(({ source }) => source === row?.source);
  if (row && allowance) throw usedUpFor(allowance, row.expires_at - now);
  if (challenge && isProven && spent?.meta.changes === 0) throw staleChallenge();
}

export const failedLogins = (source: string): Allowance => ({
  source,
  max: ACCESS_LIMITS.failedLogins,
  what: "logins for this name have failed",
});
