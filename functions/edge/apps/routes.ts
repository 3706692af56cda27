// The routes of an app's users. They come before the hub's own check of `Origin`, and have the app's in its place.
import { type Context, type Handler, Hono } from "hono";
import type * as z from "zod";
import { LoginRequest } from "../../../schema/access.ts";
import { AppAddress, AppChallengeRequest, PassphraseChange, Recovery, SignUp } from "../../../schema/apps.ts";
import { parseInput } from "../../../schema/input.ts";
import type { HubEnv } from "../../common/env.ts";
import { errorResponse } from "../../common/failure.ts";
import { readLoginBody } from "../login/body.ts";
import { AppLookup } from "./lookup.ts";
import { AppUsers } from "./users.ts";

const PREFLIGHT = {
  "access-control-allow-methods": "POST",
  "access-control-allow-headers": "content-type",
  "access-control-max-age": "600",
};

type Work = (lookup: AppLookup) => Promise<Response>;

/** Whatever else is wrong with a request, a foreign origin hears only that it is foreign. */
async function answerOf(lookup: AppLookup, work: Work): Promise<Response> {
  try {
    return await work(lookup);
  } catch (error) {
    if (lookup.isAllowed === undefined) await lookup.find();
    return errorResponse(error);
  }
}

/** A refusal gets the headers too, so that the app's page can read it. */
async function serveApp(c: Context<HubEnv>, work: Work): Promise<Response> {
  const origin = c.req.header("origin");
  const lookup = new AppLookup(c.env, parseInput(AppAddress, c.req.param()).app, origin);
  const response = await answerOf(lookup, work);
  response.headers.set("cache-control", "no-store");
  response.headers.set("vary", "origin");
  if (origin !== undefined && lookup.isAllowed) response.headers.set("access-control-allow-origin", origin);
  return response;
}

async function preflight(lookup: AppLookup): Promise<Response> {
  await lookup.find();
  return new Response(null, { status: 204, headers: PREFLIGHT });
}

const route =
  <Schema extends z.ZodObject>(
    schema: Schema,
    work: (users: AppUsers, given: z.output<Schema>) => Promise<object>,
    status = 200,
  ): Handler<HubEnv> =>
  (c) =>
    serveApp(c, async (lookup) => {
      const users = new AppUsers(c.env, c.req.raw, lookup);
      return Response.json(await work(users, await readLoginBody(c, schema)), { status });
    });

export const appLogins = new Hono<HubEnv>()
  // The build gives this file a header with which any page may import it.
  .get("/login.js", (c) => c.env.ASSETS.fetch(c.req.raw))
  .use("/auth/apps/:app/:action", (c, next) => (c.req.method === "OPTIONS" ? serveApp(c, preflight) : next()))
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
