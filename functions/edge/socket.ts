import type { MiddlewareHandler } from "hono";
import { Refusal } from "../../schema/errors.ts";
import type { HubEnv } from "../common/env.ts";
import { CREDENTIAL_HEADER } from "../common/objects.ts";
import { authenticate } from "./authenticate.ts";
import { noteStorageFault, unreachable } from "./workspace-stub.ts";

/** Hands an upgrade to the workspace: JSON-RPC at /ws, and agent-comm's dashboard protocol at any other path. */
export const socket: MiddlewareHandler<HubEnv> = async (c, next) => {
  const request = c.req.raw;
  if (request.method !== "GET" || request.headers.get("upgrade")?.toLowerCase() !== "websocket") {
    if (c.req.path !== "/ws") return next();
    throw new Refusal("BAD_REQUEST", "/ws is a WebSocket: connect to it with ws:// or wss://.");
  }
  const { workspace, credential } = await authenticate(request, c.env);
  const headers = {
    upgrade: "websocket",
    "sec-websocket-protocol": request.headers.get("sec-websocket-protocol") ?? "",
    [CREDENTIAL_HEADER]: encodeURIComponent(JSON.stringify(credential)),
  };
  const response = await c.env.WORKSPACES.get(workspace).fetch(request.url, { headers }).catch(unreachable);
  return noteStorageFault(workspace, response);
};
