// OAuth 2.1 for MCP clients, by Cloudflare's library. A grant stands for one of the workspace's long-lived tokens. So
// the workspace holds its role to the person's, lists it, and ends it at once, as it does for any such token.
import { OAuthAuthorizationServer, OAuthError } from "@cloudflare/workers-oauth-provider";
import { Refusal } from "../../../schema/errors.ts";
import { isLoopback } from "../../../schema/hosts.ts";
import { AUTHORIZE_PATH } from "../../../schema/oauth.ts";
import { ROLES } from "../../../schema/operation.ts";
import { openDirectory } from "../../common/directory.ts";
import { type Env, isOpen } from "../../common/env.ts";
import { hubOrigin } from "../addresses.ts";
import { type Access, callWorkspace } from "../workspace-stub.ts";
import { OAuthRecords } from "./records.ts";

const TOKEN_SECONDS = 3600;
/** A grant ends when its client has not refreshed it for this long. */
const IDLE_SECONDS = 90 * 24 * 3600;

/** What a grant carries, encrypted. The token itself is never kept, nor given to the client. */
export interface GrantProps {
  workspaceId: string;
  tokenHash: string;
}

type OAuthEnv = Env & { OAUTH_KV: OAuthRecords };

export interface OAuth {
  issuer: string;
  /** The one thing that its tokens open. */
  resource: string;
  server: OAuthAuthorizationServer<OAuthEnv>;
  env: OAuthEnv;
}

/** Nothing, once the person has revoked the client or has left the workspace. */
export async function accessOf(env: Env, { workspaceId, tokenHash }: GrantProps): Promise<Access | undefined> {
  const workspace = env.WORKSPACES.idFromString(workspaceId);
  const access: Access = { workspace, credential: { kind: "token", hash: tokenHash } };
  try {
    await callWorkspace(env, access, "identities.me", {});
    return access;
  } catch (error) {
    if (error instanceof Refusal && error.code === "UNAUTHORIZED") return undefined;
    throw error;
  }
}

/** An open hub needs no token, and OAuth forbids plain HTTP beyond loopback. */
export function offersOAuth(request: Request, env: Env): boolean {
  const { protocol, hostname } = new URL(hubOrigin(request, env));
  return !isOpen(env) && (protocol === "https:" || isLoopback(hostname));
}

export async function openOAuth(request: Request, env: Env): Promise<OAuth> {
  const issuer = hubOrigin(request, env);
  const resource = `${issuer}/mcp`;
  const server = new OAuthAuthorizationServer<OAuthEnv>({
    issuer,
    resources: [resource],
    authorizeEndpoint: AUTHORIZE_PATH,
    tokenEndpoint: "/oauth/token",
    clientRegistrationEndpoint: "/oauth/register",
    scopesSupported: [...ROLES],
    accessTokenTTL: TOKEN_SECONDS,
    refreshTokenTTL: IDLE_SECONDS,
    refreshTokenIdleTTL: IDLE_SECONDS,
    // A registration is renewed only in the second half of its life, and must outlast an idle grant.
    clientRegistrationTTL: 2 * IDLE_SECONDS,
    async tokenExchangeCallback({ props }) {
      if (await accessOf(env, props)) return;
      throw new OAuthError("invalid_grant", { description: "The access was revoked." });
    },
    // A stranger's bad request is answered, and is not worth a line in the log.
    onError: () => {},
  });
  return { issuer, resource, server, env: { ...env, OAUTH_KV: new OAuthRecords(await openDirectory(env)) } };
}
