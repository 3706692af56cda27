import * as z from "zod";
import { CLAIM_LIMITS, type Claim, ClaimMode } from "../../../schema/claims.ts";
import { Refusal } from "../../../schema/errors.ts";
import { MAX_WAIT_MS, needed, type Tool, type Turn, tool } from "../tool.ts";

const MAX_LISTED = 200;

const briefly = ({ id, fence, resources, expires_at }: Claim): object => ({ id, fence, resources, expires_at });

function resolve({ connection }: Turn, resources: string[] | undefined): string[] | undefined {
  try {
    return resources?.length ? resources.map((text) => connection.toResource?.(text) ?? text) : undefined;
  } catch (error) {
    throw new Refusal("VALIDATION_ERROR", (error as Error).message);
  }
}

const claimTool = tool({
  name: "comm_claim",
  description: "Reserve files, globs, line ranges or names against other agents, until you release them or go.",
  input: z.object({
    action: z.enum(["claim", "check", "renew", "release", "list"]).default("claim"),
    resources: z
      .array(z.string())
      .optional()
      .describe("Such as src/auth/**, app.ts#L10-40 or deploy. release: all by default"),
    reason: z.string().optional().describe("Shown to those who are refused"),
    mode: ClaimMode.optional().describe("Default exclusive; shared stops only exclusive claims"),
    ttl_seconds: z.number().optional().describe(`Default ${CLAIM_LIMITS.usualTtlSeconds}`),
    wait_ms: z.number().min(0).optional().describe(`At most ${MAX_WAIT_MS}`),
    id: z.number().optional().describe("renew, release"),
  }),
  showsPeerText: true,
  isOpenToAll: ({ action }) => action === "list" || action === "check",
  async run(turn, { action, id, mode, reason, wait_ms = 0, ...given }) {
    const { call } = turn;
    const resources = resolve(turn, given.resources);
    const ttl_seconds = given.ttl_seconds || undefined;
    switch (action) {
      case "claim": {
        const wish = { resources: needed(resources), mode, reason, ttl_seconds };
        return briefly(await call("claims.acquire", { ...wish, wait_ms: Math.ceil(Math.min(wait_ms, MAX_WAIT_MS)) }));
      }
      case "check":
        return call("claims.check", { resources: needed(resources), mode });
      case "renew":
        return briefly(await call("claims.renew", { id: needed(id), ttl_seconds }));
      case "release":
        return id ? call("claims.release", { id }) : call("claims.release_all", { resources });
      case "list":
        return (await call("claims.list", { limit: MAX_LISTED })).map((claim) => ({
          id: claim.id,
          agent: claim.agent,
          resources: claim.resources,
          ...(claim.mode === "shared" && { mode: claim.mode }),
          ...(claim.reason && { reason: claim.reason }),
          expires_at: claim.expires_at,
          ...(claim.waiters.length > 0 && { waiting: claim.waiters.map((waiter) => waiter.agent) }),
        }));
    }
  },
});

export const claimTools: Tool[] = [claimTool];
