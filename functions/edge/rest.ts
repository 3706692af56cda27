import { type Context, Hono } from "hono";
import { decodeTextFields } from "../../schema/input.ts";
import { type Operation, splitRoute } from "../../schema/operation.ts";
import { ALL_OPERATIONS, findOperation } from "../../schema/operations.ts";
import type { HubEnv } from "../common/env.ts";
import { authenticate } from "./authenticate.ts";
import { readFields } from "./body.ts";
import { DisconnectProbe } from "./disconnect-probe.ts";
import { sendCall } from "./workspace-stub.ts";

/**
 * A form leaves the filters that are not wanted empty. A required field is no filter, and keeps its empty text. In a
 * write, such as a purge, it is too dangerous to guess.
 */
function queryOf({ req }: Context<HubEnv>, { shape }: Operation["input"]): Record<string, string | undefined> {
  const query = req.query();
  if (req.method !== "GET") return query;
  const isRequired = (name: string): boolean => Object.hasOwn(shape, name) && !shape[name].safeParse(undefined).success;
  return Object.fromEntries(Object.entries(query).filter(([name, value]) => value !== "" || isRequired(name)));
}

/** Input may come in the query, the body and the path; the later of those wins. */
async function serve(
  c: Context<HubEnv>,
  name: string,
  { input, consumes }: Operation,
  path: Record<string, string> | undefined,
): Promise<Response> {
  const request = c.req.raw;
  const access = await authenticate(request, c.env);
  const params = {
    idempotency_key: request.headers.get("idempotency-key") ?? undefined,
    ...("traceparent" in input.shape && { traceparent: request.headers.get("traceparent") ?? undefined }),
    ...decodeTextFields(input, queryOf(c, input)),
    ...(request.body && (await readFields(request))),
    ...(path && decodeTextFields(input, path)),
  };
  const rest = path !== undefined;
  if (!consumes || !("wait_ms" in params)) return sendCall(c.env, access, name, params, { rest });
  const probe = new DisconnectProbe();
  return probe.respond(sendCall(c.env, access, name, params, { rest, stillThere: probe.stillThere }));
}

export const rest = new Hono<HubEnv>();

// Hono runs the first route that matches, so `/api/messages/undelivered` must come before `/api/messages/:id`.
const routes = ALL_OPERATIONS.flatMap(([name, operation]) =>
  operation.routes.map((route) => ({ name, operation, ...splitRoute(route) })),
).sort((a, b) => a.path.split(":").length - b.path.split(":").length);

for (const { name, operation, method, path } of routes) {
  rest.on(method, path, (c) => serve(c, name, operation, c.req.param()));
}

// Any operation by its name, so that a client needs no table of routes.
rest.post("/api/call/:operation", (c) => {
  const name = c.req.param("operation");
  return serve(c, name, findOperation(name), undefined);
});
