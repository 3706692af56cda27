// The routes of an app's users. They come before the hub's own check of `Origin`, and have the app's in its place.
import { and, eq, isNull } from "drizzle-orm";
import { type Context, type Handler, Hono } from "hono";
import type * as z from "zod";
import { LoginRequest } from "../../../schema/access.ts";
import { AppAddress, AppChallengeRequest, PassphraseChange, Recovery, SignUp } from "../../../schema/apps.ts";
import { Refusal } from "../../../schema/errors.ts";
import { parseInput } from "../../../schema/input.ts";
import { apps } from "../../../schema/tables/directory/apps.ts";
import { openDirectory } from "../../common/directory.ts";
import type { HubEnv } from "../../common/env.ts";
import { errorResponse } from "../../common/failure.ts";
import { readLoginBody } from "../login/body.ts";
import { AppUsers } from "./users.ts";

const PREFLIGHT = {
  "access-control-allow-methods": "POST",
  "access-control-allow-headers": "content-type",
  "access-control-max-age": "600",
};

/** A request with no `Origin` is no page's: it comes from a server or a native app. */
async function serveApp(c: Context<HubEnv>, answer: (users: AppUsers) => Promise<Response>): Promise<Response> {
  const { app: name } = parseInput(AppAddress, c.req.param());
  const db = await openDirectory(c.env);
  const isThisApp = and(eq(apps.name, name), isNull(apps.deletedAt));
  const app = await db.select().from(apps).where(isThisApp).get();
  if (!app) throw new Refusal("NOT_FOUND", `App not found: ${name}. "signalbox app create" makes one.`);
  const origin = c.req.header("origin");
  if (origin !== undefined && !app.origins.includes(origin)) {
    throw new Refusal("FORBIDDEN", `The Origin "${origin}" is none of this app's. "signalbox app update" sets them.`);
  }
  // A refusal gets the headers too, so that the page can read it.
  const response = await (async () => answer(new AppUsers(c.env, c.req.raw, db, app)))().catch(errorResponse);
  response.headers.set("cache-control", "no-store");
  response.headers.set("vary", "origin");
  if (origin !== undefined) response.headers.set("access-control-allow-origin", origin);
  return response;
}

const route =
  <Schema extends z.ZodObject>(
    schema: Schema,
    work: (users: AppUsers, given: z.output<Schema>) => Promise<object>,
    status = 200,
  ): Handler<HubEnv> =>
  (c) =>
    serveApp(c, async (users) => Response.json(await work(users, await readLoginBody(c, schema)), { status }));

export const appLogins = new Hono<HubEnv>()
  // The build gives this file a header with which any page may import it.
  .get("/login.js", (c) => c.env.ASSETS.fetch(c.req.raw))
  .use("/auth/apps/:app/:action", (c, next) =>
    c.req.method === "OPTIONS"
      ? serveApp(c, async () => new Response(null, { status: 204, headers: PREFLIGHT }))
      : next(),
  )
  .post(
    "/auth/apps/:app/challenge",
    route(AppChallengeRequest, (users, given) => users.challenge(given)),
  )
  .post(
    "/auth/apps/:app/sign-up",
    route(SignUp, (users, given) => users.signUp(given), 201),
  )
  .post(
    "/auth/apps/:app/login",
    route(LoginRequest, (users, given) => users.logIn(given)),
  )
  .post(
    "/auth/apps/:app/change-passphrase",
    route(PassphraseChange, (users, given) => users.changePassphrase(given)),
  )
  .post(
    "/auth/apps/:app/recover",
    route(Recovery, (users, given) => users.recover(given)),
  );
