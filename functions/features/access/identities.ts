import { and, eq } from "drizzle-orm";
import type { Identity, Self } from "../../../schema/access.ts";
import { Refusal } from "../../../schema/errors.ts";
import type { Role } from "../../../schema/operation.ts";
import { identities } from "../../../schema/tables/directory/access.ts";
import { formatOptionalTime } from "../../../schema/time.ts";
import { openDirectory } from "../../common/directory.ts";
import { callingIdentity, Identities, type IdentityRow, Tokens, toIdentity } from "../../kernel/access.ts";
import { Agents } from "../../kernel/agents.ts";
import { type Context, type Hub, Later } from "../../kernel/feature.ts";
import { notFound } from "../../kernel/not-found.ts";
import { goOffline } from "../../kernel/presence.ts";
import { withdrawInvitesOf } from "./invites.ts";
import { recheckCallers } from "./tokens.ts";

export function describeCaller(ctx: Context): Self {
  const { role, tokenRef } = ctx.caller;
  const person = ctx.hub.env.SIGNALBOX_PERSON;
  if (!tokenRef) return { workspace: null, name: null, role, via: "open", expires_at: null, ...(person && { person }) };
  const { workspace, name } = callingIdentity(ctx);
  const expiresAt = ctx.use(Tokens).find(tokenRef, ctx.now)?.expiresAt ?? null;
  return { workspace, name, role, via: tokenRef.kind, expires_at: formatOptionalTime(expiresAt) };
}

const isLive = ({ revokedAt }: IdentityRow): boolean => revokedAt === null;

function requireAnotherOwner(ctx: Context, leaving: IdentityRow): void {
  const isOtherOwner = ({ id, role }: IdentityRow): boolean => role === "owner" && id !== leaving.id;
  if (leaving.role !== "owner" || ctx.use(Identities).all().some(isOtherOwner)) return;
  throw new Refusal(
    "CONFLICT",
    `"${leaving.name}" is the workspace's last owner. Make another identity an owner first.`,
  );
}

export function setRole(ctx: Context, { name, role }: { name: string; role: Role }): Identity | Later<Identity> {
  const known = ctx.use(Identities);
  const row = known.everNamed(name).find(isLive);
  if (!row)
    throw notFound(
      "Identity",
      name,
      known.all().map((each) => each.name),
    );
  if (row.role === role) return toIdentity(row);
  requireAnotherOwner(ctx, row);
  const identity = toIdentity(known.save({ ...row, role }));
  ctx.emit("identity.updated", identity);
  return row.role === "owner" ? new Later(() => withdrawInvitesOf(ctx.hub, row.id).then(() => identity)) : identity;
}

function expel(ctx: Context, row: IdentityRow): void {
  requireAnotherOwner(ctx, row);
  ctx.use(Identities).save({ ...row, revokedAt: ctx.now });
  for (const { hash } of ctx.use(Tokens).tokens(ctx.now, row.id)) ctx.use(Tokens).end({ kind: "token", hash });
  const agents = ctx.use(Agents);
  for (const id of agents.idsOwnedBy(row.id)) {
    const agent = agents.require(id);
    agents.update(agent, { owner: null });
    goOffline(ctx, agent, "left");
  }
  ctx.emit("identity.revoked", toIdentity(row));
  recheckCallers(ctx);
}

async function dropFromDirectory(hub: Hub, { id, name }: IdentityRow): Promise<void> {
  const db = await openDirectory(hub.env);
  const isOurs = and(eq(identities.workspaceId, hub.id.toString()), eq(identities.name, name));
  await db.delete(identities).where(and(isOurs, eq(identities.id, id)));
  await withdrawInvitesOf(hub, id);
}

/** It holds from this transaction on. D1 only frees the name, and a repeat makes up for a failure there. */
export function revokeIdentity(ctx: Context, { name }: { name: string }): Later<{ deleted: boolean }> {
  const rows = ctx.use(Identities).everNamed(name);
  const live = rows.find(isLive);
  if (live) expel(ctx, live);
  const latest = live ?? rows.sort((a, b) => b.joinedAt - a.joinedAt)[0];
  return new Later(async () => {
    if (latest) await dropFromDirectory(ctx.hub, latest);
    return { deleted: live !== undefined };
  });
}
