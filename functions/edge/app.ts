// The Worker's routes, in the order in which a request meets them.

import { Hono } from "hono";
import { drainRefusedBody } from "../common/drain.ts";
import type { HubEnv } from "../common/env.ts";
import { errorResponse } from "../common/failure.ts";
import { appLogins } from "./apps/routes.ts";
import { dashboard } from "./dashboard.ts";
import { guardAddress, guardOrigin } from "./guard.ts";
import { health } from "./health.ts";
import { auth } from "./login/routes.ts";
import { mcp } from "./mcp.ts";
import { oauth } from "./oauth/routes.ts";
import { rest } from "./rest.ts";
import { attachments, compute, find, mailman, transfer } from "./routes.ts";
import { socket } from "./socket.ts";

export const app = new Hono<HubEnv>()
  .use(guardAddress)
  .use(drainRefusedBody)
  .route("/", appLogins)
  .use(guardOrigin)
  .use(socket)
  .get("/health", health)
  .get("/openapi.json", (c) => c.env.ASSETS.fetch(c.req.raw))
  .route("/", mcp)
  .route("/", auth)
  .route("/", oauth)
  .route("/", compute)
  .route("/", find)
  .route("/", mailman)
  .route("/", attachments)
  .route("/", transfer)
  .route("/", rest)
  .all("*", dashboard)
  .onError(errorResponse);
