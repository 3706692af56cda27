import type { MiddlewareHandler } from "hono";
import { cors } from "hono/cors";
import { Refusal } from "../../schema/errors.ts";
import { type HubEnv, isLocal } from "../common/env.ts";

const LOOPBACK = /^(?:localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;

/** A name that resolves to loopback (DNS rebinding) shows in `Host`. Gives the port, with its colon. */
function requireLoopbackHost({ headers, url }: Request): string | undefined {
  const host = headers.get("host") ?? new URL(url).host;
  const own = LOOPBACK.exec(host);
  if (own) return own[1];
  const advice = 'To serve other names, close it and give "signalbox serve" a --public-url.';
  throw new Refusal("FORBIDDEN", `A local hub answers only to localhost, not to the Host "${host}". ${advice}`);
}

/** Another site's script shows in `Origin`. */
function refuseForeignPages(request: Request): void {
  const origin = request.headers.get("origin");
  if (origin === null) return;
  const page = LOOPBACK.exec(origin.replace(/^http:\/\//, ""));
  if (!page || page[1] !== requireLoopbackHost(request)) {
    throw new Refusal("FORBIDDEN", `A local hub serves only its own pages, not the Origin "${origin}".`);
  }
}

function refuseStrayPercent(url: string): void {
  if (!url.includes("%")) return;
  try {
    decodeURIComponent(new URL(url).pathname);
  } catch {
    throw new Refusal("BAD_REQUEST", 'The path is not valid percent-encoded UTF-8. Write a "%" itself as %25.');
  }
}

/** A deployed hub uses no cookies, so another site's page can do only what its own token allows. */
const allowAnyOrigin = cors({ exposeHeaders: ["retry-after"] });

export const guardAddress: MiddlewareHandler<HubEnv> = (c, next) => {
  if (isLocal(c.env)) requireLoopbackHost(c.req.raw);
  refuseStrayPercent(c.req.url);
  return next();
};

export const guardOrigin: MiddlewareHandler<HubEnv> = async (c, next) => {
  const { headers, method } = c.req.raw;
  if (isLocal(c.env)) refuseForeignPages(c.req.raw);
  else if (headers.has("origin") && !headers.has("upgrade")) return allowAnyOrigin(c, next);
  return method === "OPTIONS" ? c.body(null, 204) : next();
};
