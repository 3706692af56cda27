// A person decides on a client's request. The page sends their login's token and no cookie, so no other site can.
import {
  AuthorizationError,
  type AuthRequest,
  authorizationErrorRedirect,
  type OAuthHelpers,
} from "@cloudflare/workers-oauth-provider";
import { Refusal } from "../../../schema/errors.ts";
import { type Approved, AUTHORIZE_PATH, type Consent } from "../../../schema/oauth.ts";
import { ROLES, type Role } from "../../../schema/operation.ts";
import { hashOf } from "../../common/secrets.ts";
import { type Access, callWorkspace } from "../workspace-stub.ts";
import type { GrantProps, OAuth } from "./server.ts";

const MAX_CLIENT_NAME_LENGTH = 60;
const MAX_HOST_LENGTH_IN_NAME = 60;

/** A bad request is shown, and never redirected: anyone can register a client, with any address. */
const badRequest = (why: string): Refusal =>
  new Refusal(
    "BAD_REQUEST",
    `The client's request cannot be used: ${why.replace(/\.$/, "")}. Start again from the client.`,
  );

async function readRequest(api: OAuthHelpers, issuer: string, query: string): Promise<AuthRequest> {
  const url = new URL(AUTHORIZE_PATH, issuer);
  url.search = query;
  const asked = await api.parseAuthRequest(new Request(url)).catch((error) => {
    throw error instanceof AuthorizationError ? badRequest(error.description) : error;
  });
  // The library lets a client that has a secret do without.
  if (!asked.codeChallenge) throw badRequest("it has no PKCE code_challenge");
  return asked;
}

/** A stranger wrote it. Control and direction characters could make it read as another name. */
const plainName = (name: string): string =>
  name
    .replace(/[\p{C}\s]+/gu, " ")
    .trim()
    .slice(0, MAX_CLIENT_NAME_LENGTH)
    .toWellFormed() || "An unnamed client";

async function describe(api: OAuthHelpers, asked: AuthRequest): Promise<Consent> {
  const { clientName, redirectHost, redirectIsLoopback } = await api.describeConsent(asked);
  return {
    client_name: plainName(clientName),
    redirect_host: redirectHost,
    is_loopback: redirectIsLoopback,
    role: ROLES.findLast((role) => asked.scope.includes(role)),
    deny_url: authorizationErrorRedirect(asked, "access_denied"),
  };
}

export async function describeRequest({ server, env, issuer }: OAuth, query: string): Promise<Consent> {
  const api = server.getOAuthApi(env);
  return describe(api, await readRequest(api, issuer, query));
}

export async function approve(
  { server, env, issuer }: OAuth,
  access: Access,
  { query, role }: { query: string; role: Role },
): Promise<Approved> {
  const api = server.getOAuthApi(env);
  const request = await readRequest(api, issuer, query);
  const { client_name, redirect_host } = await describe(api, request);
  const name = `${client_name} (OAuth, ${redirect_host.slice(-MAX_HOST_LENGTH_IN_NAME)})`;
  // The workspace refuses a role above the person's own, and a caller who shows only a long-lived token.
  const { id, identity, token } = await callWorkspace(env, access, "tokens.create", { name, role });
  const workspaceId = access.workspace.toString();
  const userId = hashOf(`${workspaceId}/${identity}`).slice(0, 32);
  const { items: earlier } = await api.listUserGrants(userId);
  const { redirectTo } = await api.completeAuthorization({
    request,
    userId,
    scope: ROLES.slice(0, ROLES.indexOf(role) + 1),
    metadata: { tokenId: id },
    props: { workspaceId, tokenHash: hashOf(token) } satisfies GrantProps,
  });
  // The library has ended the person's earlier grant to this client, whose token must leave the list too.
  for (const { clientId, metadata } of earlier) {
    if (clientId === request.clientId) await callWorkspace(env, access, "tokens.revoke", { id: metadata.tokenId });
  }
  return { redirect_url: redirectTo };
}
