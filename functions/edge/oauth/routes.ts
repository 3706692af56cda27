import { type Context, type Handler, Hono, type MiddlewareHandler } from "hono";
import { Refusal } from "../../../schema/errors.ts";
import { ACCESS_LIMITS } from "../../../schema/login.ts";
import { Approval, ConsentRequest } from "../../../schema/oauth.ts";
import { type HubEnv, isOpen } from "../../common/env.ts";
import { hubOrigin, networkOf } from "../addresses.ts";
import { authorize } from "../authenticate.ts";
import { readBytes } from "../body.ts";
import { recordAttempt } from "../login/attempts.ts";
import { readLoginBody } from "../login/body.ts";
import { requireKeyring } from "../login/keyring.ts";
import { approve, describeRequest } from "./consent.ts";
import { RESOURCE_METADATA_PATH } from "./mcp-access.ts";
import { ChangedMeanwhile } from "./records.ts";
import { offersOAuth, openOAuth } from "./server.ts";

/** From one address, within `ACCESS_LIMITS.failureSeconds`. Each is a row that a stranger can write. */
const MAX_REGISTRATIONS = 30;

/** A 404 is how an MCP client learns that there is no OAuth here. */
const offered: MiddlewareHandler<HubEnv> = (c, next) => {
  c.header("cache-control", "no-store");
  if (offersOAuth(c.req.raw, c.env)) return next();
  const why = isOpen(c.env) ? "This hub is open, and needs no token" : "OAuth needs a --public-url with https://";
  throw new Refusal("NOT_FOUND", `No route for ${c.req.method} ${c.req.path}. ${why}.`);
};

const limitRegistrations: MiddlewareHandler<HubEnv> = async (c, next) => {
  const source = requireKeyring(c.env).derive("oauth-registrations", networkOf(c.req.raw, c.env));
  await recordAttempt(c.env, [{ source, max: MAX_REGISTRATIONS, what: "clients have registered" }], { counts: true });
  return next();
};

/** The library gets the request at the hub's own origin, whatever proxy it came through, and with its size checked. */
async function askLibrary(c: Context<HubEnv>): Promise<Response> {
  const { raw, method, path } = c.req;
  const { server, env, issuer } = await openOAuth(raw, c.env);
  const body = method === "POST" ? await readBytes(raw, ACCESS_LIMITS.bodyBytes) : null;
  const request = new Request(issuer + path, { method, headers: raw.headers, body });
  try {
    return await server.fetch(request, env, c.executionCtx as ExecutionContext);
  } catch (error) {
    if (!(error instanceof ChangedMeanwhile)) throw error;
    // Not `invalid_grant`, on which a client whose two refreshes have crossed would drop its good tokens.
    return c.json(
      { error: "temporarily_unavailable", error_description: "Another request has just used this grant." },
      409,
    );
  }
}

const resourceMetadata: Handler<HubEnv> = (c) => {
  const origin = hubOrigin(c.req.raw, c.env);
  return c.json({
    resource: `${origin}/mcp`,
    resource_name: "Signalbox",
    authorization_servers: [origin],
    bearer_methods_supported: ["header"],
  });
};

export const oauth = new Hono<HubEnv>()
  .get(RESOURCE_METADATA_PATH, offered, resourceMetadata)
  .get("/.well-known/oauth-authorization-server", offered, askLibrary)
  .post("/oauth/register", offered, limitRegistrations, askLibrary)
  .post("/oauth/token", offered, askLibrary)
  .post("/oauth/consent", offered, async (c) => {
    await authorize(c.req.raw, c.env, "observer");
    const { query } = await readLoginBody(c, ConsentRequest);
    return c.json(await describeRequest(await openOAuth(c.req.raw, c.env), query));
  })
  .post("/oauth/approve", offered, async (c) => {
    const access = await authorize(c.req.raw, c.env, "observer");
    return c.json(await approve(await openOAuth(c.req.raw, c.env), access, await readLoginBody(c, Approval)));
  });
