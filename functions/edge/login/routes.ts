import { type Context, Hono, type MiddlewareHandler } from "hono";
import type * as z from "zod";
import { ChallengeRequest, LoginRequest, Registration, WorkspaceName } from "../../../schema/access.ts";
import { parseInput } from "../../../schema/input.ts";
import { ACCESS_LIMITS } from "../../../schema/login.ts";
import { noLogins } from "../../common/credentials.ts";
import { type HubEnv, isOpen } from "../../common/env.ts";
import { readFields } from "../body.ts";
import { findKeyring } from "./keyring.ts";
import { challenge, logIn } from "./login.ts";
import { createWorkspace, inviteOwner, listWorkspaces, requireOperator } from "./operator.ts";
import { register } from "./register.ts";

const bodyOf = async <Schema extends z.ZodObject>(c: Context<HubEnv>, schema: Schema): Promise<z.output<Schema>> =>
  parseInput(schema, await readFields(c.req.raw, ACCESS_LIMITS.bodyBytes));

const closedHub: MiddlewareHandler<HubEnv> = (c, next) => {
  if (isOpen(c.env)) throw noLogins();
  c.header("cache-control", "no-store");
  return next();
};

const operator: MiddlewareHandler<HubEnv> = (c, next) => {
  requireOperator(c.req.raw, c.env);
  return next();
};

export const auth = new Hono<HubEnv>()
  .post("/admin/workspaces", closedHub, operator, async (c) =>
    c.json(await createWorkspace(c.env, (await bodyOf(c, WorkspaceName)).name), 201),
  )
  .get("/admin/workspaces", closedHub, operator, async (c) => c.json(await listWorkspaces(c.env)))
  .post("/admin/workspaces/:name/invites", closedHub, operator, async (c) =>
    c.json(await inviteOwner(c.env, parseInput(WorkspaceName, c.req.param()).name), 201),
  )
  .post("/auth/register", closedHub, async (c) => c.json(await register(c.env, await bodyOf(c, Registration)), 201))
  .post("/auth/challenge", closedHub, async (c) => c.json(await challenge(c.env, await bodyOf(c, ChallengeRequest))))
  .post("/auth/login", closedHub, async (c) => c.json(await logIn(c.env, c.req.raw, await bodyOf(c, LoginRequest))))
  .get("/.well-known/jwks.json", async (c) => {
    const keys = (await findKeyring(c.env)?.publishedKeys(Date.now())) ?? [];
    return c.json({ keys }, 200, { "cache-control": "public, max-age=300" });
  });
