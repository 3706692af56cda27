// Failed logins are counted for each name and source, never for a name alone: that would let anyone lock it.
import { and, eq, gt, lt, lte, sql } from "drizzle-orm";
import type { DrizzleD1Database } from "drizzle-orm/d1";
import { Refusal } from "../../../schema/errors.ts";
import { ACCESS_LIMITS } from "../../../schema/login.ts";
import { loginFailures } from "../../../schema/tables/directory/access.ts";
import { SECOND_MS } from "../../../schema/time.ts";

const { failedLogins, failureSeconds } = ACCESS_LIMITS;

/**
 * Counts a failure, and refuses any attempt from a source that has used up its failures. Both are one
 * batch whatever the outcome, so that neither a burst of guesses nor the time taken gets round it.
 */
export async function countAttempt(db: DrizzleD1Database, source: string, hasFailed: boolean): Promise<void> {
  const now = Date.now();
  const step = hasFailed ? 1 : 0;
  const [, [before]] = await db.batch([
    db.delete(loginFailures).where(lte(loginFailures.expiresAt, now)),
    db.select().from(loginFailures).where(eq(loginFailures.source, source)),
    db
      .insert(loginFailures)
      .values({ source, count: step, expiresAt: now + failureSeconds * SECOND_MS })
      .onConflictDoUpdate({
        target: loginFailures.source,
        set: { count: sql`${loginFailures.count} + 1` },
        setWhere: and(gt(sql`${step}`, 0), lt(loginFailures.count, failedLogins)),
      }),
  ]);
  if (!before || before.count < failedLogins) return;
  const waitMs = before.expiresAt - now;
  const advice = `Try again in ${Math.ceil(waitMs / SECOND_MS)} s.`;
  throw new Refusal("RATE_LIMITED", `${failedLogins} logins for this name have failed from here. ${advice}`, {
    retry_after_ms: waitMs,
  });
}
