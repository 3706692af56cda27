// A workspace's apps. They live in D1, so that their users log in without waking the workspace.
import { and, count, eq, gt, inArray, isNotNull, isNull, notExists, type SQL, sql } from "drizzle-orm";
import type { DrizzleD1Database } from "drizzle-orm/d1";
import { type App, type appOperations, MAX_APPS } from "../../../schema/apps.ts";
import { Refusal } from "../../../schema/errors.ts";
import { appInvites, apps, appUsers, audiences } from "../../../schema/tables/directory/apps.ts";
import { formatTime } from "../../../schema/time.ts";
import { openDirectory } from "../../common/directory.ts";
import { type Context, type Handlers, type Hub, Later } from "../../kernel/feature.ts";
import { notFound } from "../../kernel/not-found.ts";

type AppRow = typeof apps.$inferSelect;

/** D1 serves one query at a time, so a long one would hold up every login on the hub. */
const MAX_USERS_DELETED_AT_ONCE = 10_000;

const toApp = ({ name, origins, open, createdAt }: AppRow): App => ({
  name,
  origins,
  open,
  created_at: formatTime(createdAt),
});

const isOurs = (hub: Hub): SQL => eq(apps.workspaceId, hub.id.toString());
const isOursAndLive = (hub: Hub): SQL | undefined => and(isOurs(hub), isNull(apps.deletedAt));

const ownApps = (db: DrizzleD1Database, hub: Hub): Promise<AppRow[]> =>
  db.select().from(apps).where(isOursAndLive(hub)).orderBy(apps.name);

const inDirectory = <Answer>({ hub }: Context, work: (db: DrizzleD1Database) => Promise<Answer>): Later<Answer> =>
  new Later(async () => work(await openDirectory(hub.env)));

/** Does work on one of the workspace's own apps. Another workspace's is as good as none. */
export const withApp = <Answer>(
  ctx: Context,
  name: string,
  work: (db: DrizzleD1Database, app: AppRow) => Promise<Answer>,
): Later<Answer> =>
  inDirectory(ctx, async (db) => {
    const own = await ownApps(db, ctx.hub);
    const app = own.find((each) => each.name === name);
    if (app) return work(db, app);
    const names = own.map((each) => each.name);
    throw notFound("App", name, names);
  });

async function whyNotCreated(db: DrizzleD1Database, hub: Hub, name: string): Promise<Refusal> {
  const holder = await db.select().from(apps).where(eq(apps.name, name)).get();
  if (holder && (holder.deletedAt === null || holder.workspaceId !== hub.id.toString())) {
    return new Refusal("CONFLICT", `The name "${name}" is taken on this hub. Choose another.`);
  }
  if ((await ownApps(db, hub)).length >= MAX_APPS) {
    return new Refusal("VALIDATION_ERROR", `The limit of ${MAX_APPS} apps in a workspace is reached.`);
  }
  const audience = await db.select().from(audiences).where(eq(audiences.name, name)).get();
  const why =
    audience && audience.expiresAt > Date.now()
      ? `A member holds a token for a service "${name}" until ${formatTime(audience.expiresAt)} UTC. Choose another name, or wait.`
      : `The earlier app "${name}" still has users. Delete it again, which removes the rest.`;
  return new Refusal("CONFLICT", why);
}

/** One statement checks and adds, so that of two who race for a name one gets it. */
async function createApp(db: DrizzleD1Database, hub: Hub, app: Omit<App, "created_at">): Promise<App> {
  const { name, open } = app;
  const [origins, createdAt] = [[...new Set(app.origins)], Date.now()];
  const isInUse = and(eq(audiences.name, name), gt(audiences.expiresAt, createdAt));
  const mayAdd = and(
    notExists(db.select().from(audiences).where(isInUse)),
    notExists(db.select().from(appUsers).where(eq(appUsers.app, name))),
    sql`${db.select({ count: count() }).from(apps).where(isOursAndLive(hub))} < ${MAX_APPS}`,
  );
  const row = sql`${name}, ${hub.id.toString()}, ${JSON.stringify(origins)}, ${Number(open)}, ${createdAt}, null`;
  const [made] = await db
    .insert(apps)
    .select(sql`select ${row} where ${mayAdd}`)
    .onConflictDoUpdate({
      target: apps.name,
      set: { origins, open, createdAt, deletedAt: null },
      setWhere: and(isOurs(hub), isNotNull(apps.deletedAt)),
    })
    .returning();
  if (made) return toApp(made);
  throw await whyNotCreated(db, hub, name);
}

async function deleteApp(db: DrizzleD1Database, hub: Hub, name: string): Promise<{ deleted: boolean; more: boolean }> {
  const isThisApp = and(isOurs(hub), eq(apps.name, name));
  const app = await db.select().from(apps).where(isThisApp).get();
  if (!app) return { deleted: false, more: false };
  const isItsUser = eq(appUsers.app, name);
  const someUsers = (limit: number) => db.select({ name: appUsers.name }).from(appUsers).where(isItsUser).limit(limit);
  const [, , removed, left] = await db.batch([
    db.update(apps).set({ deletedAt: Date.now(), origins: [] }).where(isThisApp),
    db.delete(appInvites).where(eq(appInvites.app, name)),
    db.delete(appUsers).where(and(isItsUser, inArray(appUsers.name, someUsers(MAX_USERS_DELETED_AT_ONCE)))),
    someUsers(1),
  ]);
  return { deleted: app.deletedAt === null || removed.meta.changes > 0, more: left.length > 0 };
}

export const appHandlers = {
  "apps.create": (ctx, app) => inDirectory(ctx, (db) => createApp(db, ctx.hub, app)),
  "apps.list": (ctx) => inDirectory(ctx, async (db) => (await ownApps(db, ctx.hub)).map(toApp)),
  "apps.update": (ctx, { app: name, origins, open }) =>
    withApp(ctx, name, async (db, app) => {
      const changes = { origins: origins && [...new Set(origins)], open };
      if (origins === undefined && open === undefined) return toApp(app);
      return toApp(await db.update(apps).set(changes).where(eq(apps.name, name)).returning().get());
    }),
  "apps.delete": (ctx, { app }) => inDirectory(ctx, (db) => deleteApp(db, ctx.hub, app)),
} satisfies Partial<Handlers<typeof appOperations>>;
