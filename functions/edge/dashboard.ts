import type { Handler } from "hono";
import { DASHBOARD_HEADERS } from "../../schema/dashboard.ts";
import { Refusal } from "../../schema/errors.ts";
import { AUTHORIZE_PATH } from "../../schema/oauth.ts";
import type { HubEnv } from "../common/env.ts";
import { authenticate } from "./authenticate.ts";
import { offersOAuth } from "./oauth/server.ts";

/** Programs ask here. An MCP client that probes for a route must get a 404, never a page. `/admin` alone is a view. */
const NOT_A_PAGE = /^\/(?:api|v1|auth|mcp|sse|\.well-known|register|authorize|token|oauth)(?:\/|$)|^\/admin\/./;
const FILE_NAME = /^\/assets\/|\.\w+$/;

function secured(file: Response): Response {
  const response = new Response(file.body, file);
  for (const [name, value] of Object.entries(DASHBOARD_HEADERS)) response.headers.set(name, value);
  return response;
}

/** Whatever no route has taken: a file of the dashboard, or else its page. */
export const dashboard: Handler<HubEnv> = async (c) => {
  const { ASSETS } = c.env;
  const { method, path } = c.req;
  const isPage = !NOT_A_PAGE.test(path) || (path === AUTHORIZE_PATH && offersOAuth(c.req.raw, c.env));
  if ((method === "GET" || method === "HEAD") && isPage) {
    const file = await ASSETS.fetch(FILE_NAME.test(path) ? c.req.raw : new Request(new URL("/", c.req.url), c.req.raw));
    if (file.status !== 404) return secured(file);
  }
  if (path.startsWith("/api/")) await authenticate(c.req.raw, c.env);
  throw new Refusal("NOT_FOUND", `No route for ${method} ${path}. /openapi.json lists them all.`);
};
