import type { MiddlewareHandler } from "hono";
import { type HubEnv, isLocal } from "./env.ts";

/** Cloudflare lets no larger body through. */
const MAX_BYTES = 100_000_000;

/**
 * A local workerd 1.20261208 closes a connection whose request it has not read to the end, and a client that is
 * still sending then sees a broken pipe instead of the refusal. Cloudflare's own proxy takes care of that.
 */
export const drainRefusedBody: MiddlewareHandler<HubEnv> = async (c, next) => {
  await next();
  const { body } = c.req.raw;
  const isOnCloudflare = !isLocal(c.env) && !c.env.SIGNALBOX_PUBLIC_URL;
  if (c.res.status < 400 || !body || body.locked || isOnCloudflare) return;
  let size = 0;
  try {
    for await (const chunk of body) {
      size += chunk.length;
      if (size > MAX_BYTES) return;
    }
  } catch {
    // The client has gone.
  }
};
