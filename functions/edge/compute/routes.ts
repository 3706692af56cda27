// The routes that keep no state and use no binding, so that a Worker and Deno can both serve them.
import { type Context, Hono } from "hono";
import { computeRoutes } from "../../../schema/compute.ts";
import { type Route, splitRoute } from "../../../schema/operation.ts";
import { countComponents, decodeHash, encodeBody } from "./blurhash.ts";
import { matchBody } from "./fuzzy.ts";
import { parseBody } from "./keywords.ts";
import { verifyBody } from "./zkp.ts";

type Handler = (c: Context) => Response | Promise<Response>;

const HANDLERS: Record<Route, Handler> = {
  "POST /api/blurhash/encode": async (c) => c.json(await encodeBody(c.req.raw, c.req.query())),
  "GET /api/blurhash/decode": (c) => decodeHash(c.req.query()),
  "GET /api/blurhash/components": (c) => c.json(countComponents(c.req.query())),
  "POST /api/fuzzy/match": async (c) => c.json(await matchBody(c.req.raw)),
  "POST /api/keywords/parse": async (c) => c.json(await parseBody(c.req.raw)),
  "POST /api/zkp/verify": async (c) => c.json({ valid: await verifyBody(c.req.raw) }),
  "POST /v1/verify": async (c) => c.json({ valid: await verifyBody(c.req.raw), verifiedAt: new Date().toISOString() }),
};

/** `admit` throws for a request that is not to be served. It runs before any of the body is read. */
export function statelessRoutes<Env extends object>(admit?: (c: Context<Env>) => Promise<unknown>): Hono<Env> {
  const routes = new Hono<Env>();
  for (const { route } of computeRoutes) {
    const { method, path } = splitRoute(route);
    routes.on(method, path, async (c) => {
      await admit?.(c);
      return (HANDLERS[route] as Handler)(c);
    });
  }
  return routes;
}
