import { type Context, Hono, type MiddlewareHandler } from "hono";
import {
  ChallengeRequest,
  KeyChange,
  LoginRequest,
  type NewInvite,
  type OwnerInvite,
  Registration,
  WorkspaceName,
} from "../../../schema/access.ts";
import { parseInput } from "../../../schema/input.ts";
import { noLogins } from "../../common/credentials.ts";
import { type HubEnv, isOpen } from "../../common/env.ts";
import { hubOrigin } from "../addresses.ts";
import { readLoginBody } from "./body.ts";
import { findKeyring } from "./keyring.ts";
import { challenge, changeKey, logIn } from "./login.ts";
import { createWorkspace, inviteOwner, listWorkspaces, requireOperator } from "./operator.ts";
import { register } from "./register.ts";

/** The operator may have dialled loopback, where others cannot join. */
const invited = (c: Context<HubEnv>, invite: NewInvite): Response =>
  c.json({ ...invite, url: hubOrigin(c.req.raw, c.env) } satisfies OwnerInvite, 201);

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
    invited(c, await createWorkspace(c.env, (await readLoginBody(c, WorkspaceName)).name)),
  )
  .get("/admin/workspaces", closedHub, operator, async (c) => c.json(await listWorkspaces(c.env)))
  .post("/admin/workspaces/:name/invites", closedHub, operator, async (c) =>
    invited(c, await inviteOwner(c.env, parseInput(WorkspaceName, c.req.param()).name)),
  )
  .post("/auth/register", closedHub, async (c) =>
    c.json(await register(c.env, await readLoginBody(c, Registration)), 201),
  )
  .post("/auth/challenge", closedHub, async (c) =>
    c.json(await challenge(c.env, await readLoginBody(c, ChallengeRequest))),
  )
  .post("/auth/login", closedHub, async (c) =>
    c.json(await logIn(c.env, c.req.raw, await readLoginBody(c, LoginRequest))),
  )
  .post("/auth/change-key", closedHub, async (c) =>
    c.json(await changeKey(c.env, c.req.raw, await readLoginBody(c, KeyChange))),
  )
  .get("/.well-known/jwks.json", async (c) => {
    const keys = (await findKeyring(c.env)?.publishedKeys(Date.now())) ?? [];
    return c.json({ keys }, 200, { "cache-control": "public, max-age=300" });
  });
