// What an owner does with an app's users and invites.
import { and, count, eq, gt, lte } from "drizzle-orm";
import type { DrizzleD1Database } from "drizzle-orm/d1";
import { type AppInvite, type AppUser, type appOperations, MAX_APP_INVITES } from "../../../schema/apps.ts";
import { Refusal } from "../../../schema/errors.ts";
import { appInvites, appUsers } from "../../../schema/tables/directory/apps.ts";
import { formatTime, SECOND_MS } from "../../../schema/time.ts";
import { createId, createInviteSecret, hashOf } from "../../common/secrets.ts";
import type { Handlers } from "../../kernel/feature.ts";
import { withApp } from "./apps.ts";

type UserRow = typeof appUsers.$inferSelect;
type InviteRow = typeof appInvites.$inferSelect;

const toUser = ({ id, name, createdAt }: UserRow): AppUser => ({ id, name, created_at: formatTime(createdAt) });
const toInvite = ({ id, expiresAt }: InviteRow): AppInvite => ({ id, expires_at: formatTime(expiresAt) });

const pageOfUsers = (
  db: DrizzleD1Database,
  { app, after = "", limit }: { app: string; after?: string; limit: number },
): Promise<UserRow[]> =>
  db
    .select()
    .from(appUsers)
    .where(and(eq(appUsers.app, app), gt(appUsers.name, after)))
    .orderBy(appUsers.name)
    .limit(limit);

async function addInvite(db: DrizzleD1Database, row: InviteRow): Promise<void> {
  const isForApp = eq(appInvites.app, row.app);
  // Counted in the batch that adds it, so that calls made together cannot all find room.
  const [, , [open]] = await db.batch([
    db.delete(appInvites).where(and(isForApp, lte(appInvites.expiresAt, Date.now()))),
    db.insert(appInvites).values(row),
    db.select({ count: count() }).from(appInvites).where(isForApp),
  ]);
  if ((open?.count ?? 0) <= MAX_APP_INVITES) return;
  await db.delete(appInvites).where(eq(appInvites.hash, row.hash));
  const limit = `${MAX_APP_INVITES.toLocaleString("en-US")} open invites to an app`;
  throw new Refusal("VALIDATION_ERROR", `The limit of ${limit} is reached. Revoke some first.`);
}

export const appUserHandlers = {
  "apps.users": (ctx, page) => withApp(ctx, page.app, async (db) => (await pageOfUsers(db, page)).map(toUser)),
  "apps.export": (ctx, page) =>
    withApp(ctx, page.app, async (db) =>
      (await pageOfUsers(db, page)).map((row) => ({ ...toUser(row), public_key: row.publicKey, kdf: row.kdf })),
    ),
  "apps.remove_user": (ctx, { app, name }) =>
    withApp(ctx, app, async (db) => {
      const { meta } = await db.delete(appUsers).where(and(eq(appUsers.app, app), eq(appUsers.name, name)));
      return { deleted: meta.changes > 0 };
    }),
  "apps.invite": (ctx, { app, ttl_seconds }) =>
    withApp(ctx, app, async (db) => {
      const invite = createInviteSecret();
      const expiresAt = Date.now() + Math.ceil(ttl_seconds * SECOND_MS);
      const row = { hash: hashOf(invite), id: createId(), app, createdBy: ctx.caller.identity, expiresAt };
      await addInvite(db, row);
      return { ...toInvite(row), invite };
    }),
  "apps.invites": (ctx, { app }) =>
    withApp(ctx, app, async (db) => {
      const isOpen = and(eq(appInvites.app, app), gt(appInvites.expiresAt, Date.now()));
      return (await db.select().from(appInvites).where(isOpen).orderBy(appInvites.expiresAt)).map(toInvite);
    }),
  "apps.revoke_invite": (ctx, { app, id }) =>
    withApp(ctx, app, async (db) => {
      const { meta } = await db.delete(appInvites).where(and(eq(appInvites.app, app), eq(appInvites.id, id)));
      return { deleted: meta.changes > 0 };
    }),
} satisfies Partial<Handlers<typeof appOperations>>;
