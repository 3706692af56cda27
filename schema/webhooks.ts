// Addresses outside the hub that rules may call.
import * as z from "zod";
import { Deleted, Name, Time } from "./fields.ts";
import { operation } from "./operation.ts";

export const WEBHOOK_LIMITS = {
  webhooks: 20,
  urlLength: 2048,
  textLength: 4000,
  /** Calls that are not yet answered, or wait for their next attempt. */
  pending: 100,
  timeoutMs: 10_000,
  /** The pauses between attempts, so there is one attempt more than these. */
  retryAfterMs: [2000, 30_000, 300_000],
} as const;

const Format = z.enum(["json", "text"]).describe("The body: `{text, rule}` as JSON, or the text alone");

const Webhook = z
  .object({
    name: z.string(),
    host: z.string().describe("The rest of the URL is often a secret, and is never shown"),
    format: Format,
    created_at: Time,
  })
  .meta({ id: "Webhook" });
export type Webhook = z.output<typeof Webhook>;

export const webhookOperations = {
  "webhooks.set": operation({
    summary: "Give a name to a URL that rules may then call, or replace the URL that has this name.",
    routes: ["PUT /api/webhooks/:name"],
    access: "owner",
    effect: "write",
    input: z.object({
      name: Name,
      url: z.url({ protocol: /^https?$/, error: "must be an http or https URL" }).max(WEBHOOK_LIMITS.urlLength),
      format: Format.default("json"),
    }),
    output: Webhook,
  }),
  "webhooks.list": operation({
    summary: "List the webhooks that rules may call.",
    routes: ["GET /api/webhooks"],
    access: "observer",
    effect: "read",
    input: z.object({}),
    output: z.array(Webhook),
  }),
  "webhooks.delete": operation({
    summary: "Remove a webhook. Its pending calls are not made.",
    routes: ["DELETE /api/webhooks/:name"],
    access: "owner",
    effect: "write",
    input: z.object({ name: Name }),
    output: Deleted,
  }),
};
