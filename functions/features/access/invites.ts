// Invites live in D1, because whoever holds one does not yet know the workspace.
import { and, count, eq, gt, isNull, lte, type SQL } from "drizzle-orm";
import type { Invite, NewInvite } from "../../../schema/access.ts";
import { Refusal } from "../../../schema/errors.ts";
import { ACCESS_LIMITS } from "../../../schema/login.ts";
import { invites } from "../../../schema/tables/directory/access.ts";
import { appInvites } from "../../../schema/tables/directory/apps.ts";
import { openDirectory } from "../../common/directory.ts";
import { draftInvite, type Terms, toInvite } from "../../common/invites.ts";
import { callingIdentity, Identities } from "../../kernel/access.ts";
import { type Context, type Hub, Later } from "../../kernel/feature.ts";

const isOurs = (hub: Hub): SQL => eq(invites.workspaceId, hub.id.toString());
const isOpenInvite = (hub: Hub): SQL | undefined =>
  and(isOurs(hub), isNull(invites.usedBy), gt(invites.expiresAt, Date.now()));

export function createInvite(ctx: Context, terms: Terms): Later<NewInvite> {
  const { hub } = ctx;
  const { row, answer } = draftInvite(hub.id.toString(), terms, callingIdentity(ctx));
  const room = ACCESS_LIMITS.identities - ctx.use(Identities).all().length;
  return new Later(async () => {
    const db = await openDirectory(hub.env);
    // Counted in the batch that adds it, so that calls made together cannot all find room.
    const [, , [open]] = await db.batch([
      db.delete(invites).where(and(isOurs(hub), lte(invites.expiresAt, Date.now()))),
      db.insert(invites).values(row),
      db.select({ count: count() }).from(invites).where(isOpenInvite(hub)),
    ]);
    if ((open?.count ?? 0) <= room) return answer;
    await db.delete(invites).where(eq(invites.hash, row.hash));
    const limit = `${ACCESS_LIMITS.identities} identities and open invites`;
    throw new Refusal("VALIDATION_ERROR", `The limit of ${limit} is reached. Revoke some first.`);
  });
}

export function listInvites({ hub, caller }: Context): Invite[] | Later<Invite[]> {
  if (!caller.tokenRef) return [];
  return new Later(async () => {
    const db = await openDirectory(hub.env);
    const rows = await db.select().from(invites).where(isOpenInvite(hub)).orderBy(invites.expiresAt);
    const known = hub.store.use(Identities);
    return rows.map((row) => toInvite(row, row.createdBy === null ? undefined : known.everById(row.createdBy)));
  });
}

async function withdraw(hub: Hub, which: SQL): Promise<number> {
  const db = await openDirectory(hub.env);
  const rows = await db
    .delete(invites)
    .where(and(isOpenInvite(hub), which))
    .returning({ id: invites.id });
  return rows.length;
}

export function revokeInvite({ hub, caller }: Context, { id }: { id: string }): Later<{ deleted: boolean }> {
  return new Later(async () => ({ deleted: !!caller.tokenRef && (await withdraw(hub, eq(invites.id, id))) > 0 }));
}

/** Those to the workspace, and those to its apps. */
export async function withdrawInvitesOf(hub: Hub, identityId: string): Promise<void> {
  await withdraw(hub, eq(invites.createdBy, identityId));
  const db = await openDirectory(hub.env);
  await db.delete(appInvites).where(eq(appInvites.createdBy, identityId));
}
