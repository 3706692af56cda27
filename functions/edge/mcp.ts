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

const PATHS = ["/mcp", "/mcp/"];

/** The SDK insists that a client takes both JSON and an event stream. One that does not name the stream gets JSON. */
async function answerAnyAccept(request: Request, answer: (request: Request) => Promise<Response>): Promise<Response> {
  const accept = request.headers.get("accept") ?? "";
  const headers = new Headers(request.headers);
  headers.set("accept", "application/json, text/event-stream");
  const response = await answer(new Request(request, { headers }));
  const isStream = response.headers.get("content-type")?.includes("text/event-stream");
  if (!isStream || accept.includes("text/event-stream")) return response;
  const events = (await response.text()).split("\n").filter((line) => /^data: ./.test(line));
  const replies = events.map((line) => JSON.parse(line.slice("data: ".length)));
  return Response.json(replies.length === 1 ? replies[0] : replies, { status: response.status });
}

export const mcp = new Hono<HubEnv>()
  .on("POST", PATHS, async (c) => {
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
    return probe.respond(answerAnyAccept(request, (each) => handler.fetch(each)));
  })
  // An older client that gets anything else for its GET stream reconnects for ever.
  .on("ALL", PATHS, () => {
    const response = errorResponse(new Refusal("METHOD_NOT_ALLOWED", "MCP is stateless here: POST each message."));
    response.headers.set("allow", "POST");
    return response;
  });
