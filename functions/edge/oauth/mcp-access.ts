// Letting a request in at /mcp, the only door that takes an OAuth token.
import type { Context } from "hono";
import { Refusal } from "../../../schema/errors.ts";
import { ACCESS_LIMITS } from "../../../schema/login.ts";
import { badToken } from "../../common/credentials.ts";
import type { Env, HubEnv } from "../../common/env.ts";
import { hubOrigin } from "../addresses.ts";
import { authenticate, bearerOf } from "../authenticate.ts";
import type { Access } from "../workspace-stub.ts";
import { accessOf, type GrantProps, offersOAuth, openOAuth } from "./server.ts";

export const RESOURCE_METADATA_PATH = "/.well-known/oauth-protected-resource/mcp";

/** The library's tokens have colons, and none of the hub's own does. */
const isOAuthToken = (token: string): boolean => token.includes(":") && token.length <= ACCESS_LIMITS.tokenLength;

async function findAccess(request: Request, hubEnv: Env): Promise<Access> {
  const token = bearerOf(request) ?? "";
  if (!isOAuthToken(token) || !offersOAuth(request, hubEnv)) return authenticate(request, hubEnv);
  const { server, resource, env } = await openOAuth(request, hubEnv);
  const valid = await server.validateToken<GrantProps>(resource, token, env);
  // Asked now, because only a 401 makes a client ask the person again. A tool's error would not.
  const access = valid && (await accessOf(env, valid.props));
  if (!access) throw badToken();
  return access;
}

/** A refusal tells the client where to get a token. */
export async function authenticateMcp(c: Context<HubEnv>): Promise<Access | Response> {
  const request = c.req.raw;
  try {
    return await findAccess(request, c.env);
  } catch (error) {
    if (!(error instanceof Refusal && error.code === "UNAUTHORIZED" && offersOAuth(request, c.env))) throw error;
    const fault = bearerOf(request) === undefined ? "" : ', error="invalid_token"';
    const challenge = `Bearer resource_metadata="${hubOrigin(request, c.env)}${RESOURCE_METADATA_PATH}"${fault}`;
    return c.json(error.toJSON(), 401, { "www-authenticate": challenge });
  }
}
