import { computed } from "@preact/signals";
import type { ListedClaim } from "../../schema/claims.ts";
import { parseTime, SECOND_MS } from "../../schema/time.ts";
import { hub } from "./hub.ts";
import { about, Query, type Source } from "./query.ts";
import { isShown } from "./repository.ts";

/** All live claims, or those that overlap `resource`. */
export const claimsOn = (resource?: string): Source<ListedClaim[]> => ({
  load: () => hub.call("claims.list", { resource }),
  staleAfter: about("claim."),
  // The hub's alarm may run late, while a read always sees what has expired.
  staleAt: (all) =>
    all.reduce(
      (soonest, { expires_at }) => Math.min(soonest, parseTime(expires_at) + 2 * SECOND_MS),
      Number.POSITIVE_INFINITY,
    ),
});

export const claims = new Query(claimsOn());

export const shownClaims = computed(() => (claims.data.value ?? []).filter(isShown));

export const claimsByAgent = computed(() => Map.groupBy(claims.data.value ?? [], ({ agent }) => agent));

/** Each pair of an agent that waits and a claim that is in its way. */
export const waits = computed(() =>
  shownClaims.value.flatMap((claim) => claim.waiters.map((waiter) => ({ waiter, claim }))),
);
