// The entry point for Deno. There is no workspace here, and so no login and nothing to keep from a web page.
import { Hono } from "hono";
import { cors } from "hono/cors";
import { computeRoutes } from "../../../schema/compute.ts";
import { Refusal } from "../../../schema/errors.ts";
import { VERSION } from "../../../schema/version.ts";
import { errorResponse } from "../../common/failure.ts";
import { statelessRoutes } from "./routes.ts";

declare const Deno: {
  env: { get(name: string): string | undefined };
  serve(address: { hostname: string; port: number }, handler: (request: Request) => unknown): unknown;
};

const app = new Hono()
  .use(cors())
  .get("/health", (c) => c.json({ status: "ok", version: VERSION }))
  .route("/", statelessRoutes())
  .all("*", ({ req }) => {
    const served = computeRoutes.map(({ route }) => route).join(", ");
    throw new Refusal("NOT_FOUND", `No route for ${req.method} ${req.path}. On Deno there are: ${served}.`);
  })
  .onError(errorResponse);

Deno.serve({ hostname: "127.0.0.1", port: Number(Deno.env.get("PORT") || 8000) }, app.fetch);
