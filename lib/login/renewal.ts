// Kept apart from the cryptography, so that a program with a fresh token need not load that.
import { LIMITS } from "../../schema/limits.ts";
import { SECOND_MS } from "../../schema/time.ts";

/** Gives a current token. `renew` says that the last one was refused. */
export type RenewingToken = (options?: { renew?: boolean }) => Promise<string>;

/** A token, and when to replace it by this machine's clock, which need not agree with the hub's. */
export interface HeldToken {
  token: string;
  renewAt: number;
}

/** A token must outlast the longest wait that starts with it. */
const MARGIN_MS = 2 * LIMITS.waitMs;

export const hold = ({ token, expires_in }: { token: string; expires_in: number }): HeldToken => ({
  token,
  renewAt: Date.now() + expires_in * SECOND_MS - MARGIN_MS,
});

export const isFresh = (held: HeldToken | undefined): held is HeldToken => !!held && Date.now() < held.renewAt;

/** Gives the token that it holds, and gets another when that is old or was refused. Callers share one renewal. */
export function renewing(obtain: (refused: string | undefined) => Promise<HeldToken>): RenewingToken {
  let held: HeldToken | undefined;
  let underWay: Promise<HeldToken> | undefined;
  return async ({ renew = false } = {}) => {
    if (!renew && !underWay && isFresh(held)) return held.token;
    underWay ??= obtain(renew ? held?.token : undefined).finally(() => {
      underWay = undefined;
    });
    held = await underWay;
    return held.token;
  };
}
