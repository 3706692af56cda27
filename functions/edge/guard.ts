import type { MiddlewareHandler } from "hono";
import { cors } from "hono/cors";
import { Refusal } from "../../schema/errors.ts";
import { type HubEnv, isLocal } from "../common/env.ts";

const LOOPBACK = /^(?:localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;

/** A name that resolves to loopback (DNS rebinding) shows in `Host`; another site's script shows in `Origin`. */
function refuseForeignPages(headers: Headers, url: string): void {
  const host = headers.get("host") ?? new URL(url).host;
  const own = LOOPBACK.exec(host);
  if (!own) throw new Refusal("FORBIDDEN", `A local hub answers only to localhost, not to the Host "${host}".`);
  const origin = headers.get("origin");
  if (origin === null) return;
  const page = LOOPBACK.exec(origin.replace(/^http:\/\//, ""));
  if (!page || page[1] !== own[1]) {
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

export const guard: MiddlewareHandler<HubEnv> = async (c, next) => {
  const { headers, url, method } = c.req.raw;
  if (isLocal(c.env)) refuseForeignPages(headers, url);
  refuseStrayPercent(url);
  if (!isLocal(c.env) && headers.has("origin") && !headers.has("upgrade")) return allowAnyOrigin(c, next);
  return method === "OPTIONS" ? c.body(null, 204) : next();
};
