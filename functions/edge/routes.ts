// The routes that are more than one operation with JSON in and out.
import { type Handler, Hono } from "hono";
import { toPrometheus } from "../../lib/mailman/rules/prometheus.ts";
import { IndexAddress } from "../../schema/find.ts";
import { parseInput } from "../../schema/input.ts";
import { askIndex } from "../common/ask-index.ts";
import type { HubEnv } from "../common/env.ts";
import { type Reply, STREAM_HEADER, type StreamCall, type StreamName, type Uploaded } from "../common/objects.ts";
import { authenticate, authorize } from "./authenticate.ts";
import { statelessRoutes } from "./compute/routes.ts";
import { callWorkspace, sendCall, unreachable } from "./workspace-stub.ts";

/**
 * A route that hands its request's bytes to the workspace, and the workspace's bytes back. The Worker does not touch
 * them: on the free plan it has 10 ms of CPU for a request, where the workspace has 30 s.
 */
const streamTo =
  (name: StreamName): Handler<HubEnv> =>
  async (c) => {
    const request = c.req.raw;
    const { workspace, credential } = await authenticate(request, c.env);
    const params = { idempotency_key: c.req.header("idempotency-key"), ...c.req.query(), ...c.req.param() };
    const headers = new Headers({
      [STREAM_HEADER]: encodeURIComponent(JSON.stringify({ name, credential, params } satisfies StreamCall)),
    });
    for (const passed of ["content-length", "if-none-match"]) {
      const value = request.headers.get(passed);
      if (value !== null) headers.set(passed, value);
    }
    return c.env.WORKSPACES.get(workspace)
      .fetch("https://workspace/stream", { method: "PUT", headers, body: request.body })
      .catch(unreachable);
  };

export const compute = statelessRoutes<HubEnv>((c) => authorize(c.req.raw, c.env, "observer"));

export const attachments = new Hono<HubEnv>()
  .post("/api/attachments", streamTo("upload"))
  .get("/api/attachments/:id", streamTo("download"));

export const transfer = new Hono<HubEnv>()
  .get("/api/export", streamTo("exportAll"))
  .post("/api/import", streamTo("importPart"));

// A repository's files are more than a call may carry, so they stream to the index's object first. The
// operation then names them by their digest, which lets an idempotency key tell one list from another.
export const find = new Hono<HubEnv>().put("/api/fuzzy/indexes/:name", async ({ req, env }) => {
  const access = await authorize(req.raw, env, "member");
  const { name } = parseInput(IndexAddress, req.param());
  const { generation, digest } = await askIndex(env, access.workspace, name, async (index) =>
    (await index.fetch(req.raw)).json<Reply<Uploaded>>(),
  );
  const params = { name, upload: digest, as: req.query("as"), idempotency_key: req.header("idempotency-key") };
  const response = await sendCall(env, access, "indexes.replace", params, { rest: true });
  await askIndex(env, access.workspace, name, (index) => index.discard(generation));
  return response;
});

export const mailman = new Hono<HubEnv>().get("/api/mailman/metrics", async (c) => {
  const access = await authenticate(c.req.raw, c.env);
  const { stats, roles, dead_letters } = await callWorkspace(c.env, access, "mailman.health", {});
  const text = toPrometheus(stats, { roles: roles.length, deadLetters: dead_letters });
  return c.body(text, 200, { "content-type": "text/plain; version=0.0.4; charset=utf-8" });
});
