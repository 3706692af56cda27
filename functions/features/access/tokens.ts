// Long-lived tokens, for clients that cannot log in by themselves.
import type { Token } from "../../../schema/access.ts";
import { Refusal } from "../../../schema/errors.ts";
import { ACCESS_LIMITS } from "../../../schema/login.ts";
import type { Role } from "../../../schema/operation.ts";
import { formatOptionalTime, formatTime, SECOND_MS } from "../../../schema/time.ts";
import { lesserRole, requireRole, type TokenRef } from "../../common/credentials.ts";
import { createId, createLongToken, hashOf } from "../../common/secrets.ts";
import { callingIdentity, Identities, type IdentityRow, type TokenRow, Tokens } from "../../kernel/access.ts";
import type { Context } from "../../kernel/feature.ts";

const toToken = (row: TokenRow, holder: IdentityRow): Token => ({
  id: row.id,
  name: row.name,
  identity: holder.name,
  role: lesserRole(row.role, holder.role),
  created_at: formatTime(row.createdAt),
  expires_at: formatOptionalTime(row.expiresAt),
});

export function createToken(
  ctx: Context,
  { name, role = ctx.caller.role, ttl_seconds }: { name: string; role?: Role; ttl_seconds?: number },
): Token & { token: string } {
  const holder = callingIdentity(ctx);
  // Else revoking a token that has leaked would leave those that the thief had made with it.
  if (ctx.caller.tokenRef?.kind === "token") {
    throw new Refusal("FORBIDDEN", 'A long-lived token cannot make another. Log in first, as with "signalbox login".');
  }
  requireRole(ctx.caller, role, "Making this token");
  const tokens = ctx.use(Tokens);
  if (tokens.tokens(ctx.now, holder.id).length >= ACCESS_LIMITS.tokensPerIdentity) {
    const limit = `${ACCESS_LIMITS.tokensPerIdentity} tokens for each identity`;
    throw new Refusal("VALIDATION_ERROR", `The limit of ${limit} is reached. Revoke some first.`);
  }
  const token = createLongToken(ctx.hub.id);
  const expiresAt = ttl_seconds === undefined ? null : ctx.now + Math.ceil(ttl_seconds * SECOND_MS);
  const row = { hash: hashOf(token), id: createId(), identity: holder.id, name, role, createdAt: ctx.now, expiresAt };
  tokens.addToken(row, ctx.now);
  return { ...toToken(row, holder), token };
}

const visibleTokens = (ctx: Context): TokenRow[] =>
  ctx.use(Tokens).tokens(ctx.now, ctx.caller.role === "owner" ? undefined : callingIdentity(ctx).id);

export const listTokens = (ctx: Context): Token[] =>
  visibleTokens(ctx).flatMap((row) => {
    const holder = ctx.use(Identities).byId(row.identity);
    return holder ? toToken(row, holder) : [];
  });

export function endToken(ctx: Context, tokenRef: TokenRef): void {
  ctx.use(Tokens).end(tokenRef);
  recheckCallers(ctx);
}

export function revokeToken(ctx: Context, { id }: { id: string }): { deleted: boolean } {
  const row = visibleTokens(ctx).find((each) => each.id === id);
  if (row) {
    requireRole(ctx.caller, lesserRole(row.role, callingIdentity(ctx).role), "Revoking this token");
    endToken(ctx, { kind: "token", hash: row.hash });
  }
  return { deleted: row !== undefined };
}

/** Has each socket and waiting call show its token again, which ends those whose token no longer holds. */
export function recheckCallers(ctx: Context): void {
  const { hub } = ctx;
  ctx.afterCommit(() => {
    for (const peer of [...hub.peers.all()]) hub.callerOf(peer);
    hub.waiters.wakeAll();
  });
}
