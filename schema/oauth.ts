// OAuth for MCP clients. The first four routes are the standards'; the other two serve the dashboard's consent page.
import * as z from "zod";
import { type PlainRoute, ROLES } from "./operation.ts";

/** The dashboard's page at which a person approves a client. */
export const AUTHORIZE_PATH = "/authorize";

const MAX_QUERY_LENGTH = 8_000;

export const ConsentRequest = z.object({
  query: z.string().max(MAX_QUERY_LENGTH).describe("The query with which the client sent the person to /authorize"),
});

export const Consent = z.object({
  client_name: z.string().describe("What the client calls itself. Nobody has checked it"),
  redirect_host: z.string().describe("Where the access will be sent"),
  is_loopback: z.boolean().describe("That is a program on the person's own computer"),
  role: z.enum(ROLES).optional().describe("The role that it asks for"),
  deny_url: z.string().describe("Where to send a person who declines"),
});
export type Consent = z.output<typeof Consent>;

export const Approval = ConsentRequest.extend({ role: z.enum(ROLES) });

export const Approved = z.object({ redirect_url: z.string() });
export type Approved = z.output<typeof Approved>;

const OAuthError = z
  .looseObject({ error: z.string(), error_description: z.string().optional() })
  .meta({ id: "OAuthError" });

export const oauthRoutes: PlainRoute[] = [
  {
    route: "GET /.well-known/oauth-protected-resource/mcp",
    summary: "Tell an MCP client where to get a token (RFC 9728).",
    access: "anyone",
    output: z.looseObject({ resource: z.string(), authorization_servers: z.array(z.string()) }),
  },
  {
    route: "GET /.well-known/oauth-authorization-server",
    summary: "Describe the hub's OAuth endpoints (RFC 8414).",
    access: "anyone",
    output: z.looseObject({ issuer: z.string(), authorization_endpoint: z.string(), token_endpoint: z.string() }),
  },
  {
    route: "POST /oauth/register",
    summary: "Register an OAuth client (RFC 7591). That gives it no access.",
    access: "anyone",
    body: z.looseObject({
      redirect_uris: z.array(z.string()),
      client_name: z.string().optional(),
      token_endpoint_auth_method: z.string().optional(),
    }),
    output: z.looseObject({ client_id: z.string(), client_secret: z.string().optional() }),
    refusal: OAuthError,
    status: 201,
  },
  {
    route: "POST /oauth/token",
    summary: "Exchange a code or a refresh token for a token to /mcp, or revoke one (RFC 6749 and RFC 7009).",
    access: "anyone",
    body: "application/x-www-form-urlencoded",
    output: z.looseObject({ access_token: z.string(), expires_in: z.int(), refresh_token: z.string() }),
    refusal: OAuthError,
  },
  {
    route: "POST /oauth/consent",
    summary: "Check a client's request, and tell what a person must know to decide on it.",
    access: "observer",
    body: ConsentRequest,
    output: Consent,
  },
  {
    route: "POST /oauth/approve",
    summary: "Let a client act as you, with a role no higher than yours. It takes a login, not a long-lived token.",
    access: "observer",
    body: Approval,
    output: Approved,
  },
];
