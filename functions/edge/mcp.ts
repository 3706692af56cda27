import { createMcpHandler } from "@modelcontextprotocol/server";
import { Hono } from "hono";
import { createMcpServer } from "../../lib/mcp/server.ts";
import type { Connection } from "../../lib/mcp/tool.ts";
import { Refusal } from "../../schema/errors.ts";
import { LIMITS } from "../../schema/limits.ts";
import { type HubEnv, isLocal } from "../common/env.ts";
import { errorResponse } from "../common/failure.ts";
import { hubOrigin } from "./addresses.ts";
import { DisconnectProbe } from "./disconnect-probe.ts";
import { authenticateMcp } from "./oauth/mcp-access.ts";
import { callWorkspace } from "./workspace-stub.ts";

export const mcp = new Hono<HubEnv>()
  .post("/mcp", async (c) => {
    const request = c.req.raw;
    const origin = request.headers.get("origin");
    // The guard has done this for a local hub, which has several names.
    if (origin !== null && !isLocal(c.env) && origin !== hubOrigin(request, c.env)) {
      throw new Refusal("FORBIDDEN", `MCP is not served to pages of the Origin "${origin}".`);
    }
    const access = await authenticateMcp(c);
    if (access instanceof Response) return access;
    const probe = new DisconnectProbe();
    const call: Connection["call"] = (name, input) =>
      callWorkspace(c.env, access, name, input, { stillThere: probe.stillThere });
    const connection: Connection = {
      call,
      inbox: (input) => call("messages.inbox", input),
      isStateless: true,
      agent: c.req.query("agent"),
    };
    const handler = createMcpHandler(() => createMcpServer(connection), { maxRequestBodySize: LIMITS.bodyBytes });
    return probe.respond(handler.fetch(request));
  })
  // An older client that gets anything else for its GET stream reconnects for ever.
  .all("/mcp", () => {
    const response = errorResponse(new Refusal("METHOD_NOT_ALLOWED", "MCP is stateless here: POST each message."));
    response.headers.set("allow", "POST");
    return response;
  });
