import * as z from "zod";
import { AgentRef, line, Offset, RepositoryName, Time, TreeId, TtlSeconds, WaitMs } from "./fields.ts";
import { LIMITS } from "./limits.ts";
import { operation } from "./operation.ts";

/** The limits of one resource are in lib/resources. */
export const CLAIM_LIMITS = {
  usualTtlSeconds: 600,
  resourcesPerCall: 1_000,
  /** With braces expanded. Plain paths always fit. */
  segmentsPerCall: 64_000,
  /** In all live claims together. */
  resources: 30_000,
  /** Path segments in all live claims together, with braces expanded. The index's memory goes by these. */
  segments: 200_000,
  /** Characters in all live claims together. */
  length: 2_000_000,
  /** Patterns that differ only in their plain letters have one shape. This counts the segments of each shape once. */
  shapeSegments: 10_000,
  waiters: 1_000,
  /** In all waiting calls together. */
  waitingSegments: 64_000,
  /** An answer names this many conflicts at most. */
  conflicts: 50,
  /** How long claims outlive a socket that broke. */
  droppedGraceSeconds: 5,
  /** How long they outlive one that the hub itself ended, as by restarting. */
  restartGraceSeconds: 30,
  /** A wait that has run out keeps its place in the queue if it is asked again within this time. */
  keptPlaceSeconds: 5,
} as const;

export const ClaimMode = z.enum(["exclusive", "shared"]);
export type ClaimMode = z.output<typeof ClaimMode>;

/** Where a claim was made. `names` are those of its resources that are no paths, and so count in every repository. */
export const ClaimScope = z.object({
  repository: RepositoryName,
  tree: TreeId.optional(),
  names: z.array(z.string()).optional(),
});
export type ClaimScope = z.output<typeof ClaimScope>;

/** A single word with no file ending, such as `deploy`. A file of such a name is spelt `./Makefile`. */
export const isName = (resource: string): boolean => !/[/\\*?{]|^\.+$|\.[A-Za-z]\w*$|#L\d+(?:-L?\d+)?$/.test(resource);

const InTree = {
  repository: RepositoryName.optional().describe("Its paths then count only in this repository. Names count in all"),
  tree: TreeId.optional().describe("The working folder. An automatic claim stops nothing in another"),
};

export const Claim = z
  .object({
    id: z.int(),
    fence: z.int().describe("Higher than that of every earlier claim"),
    agent: z.string().describe("The holder's name"),
    agent_id: z.uuid(),
    resources: z.array(z.string()),
    mode: ClaimMode,
    reason: z.string().nullable(),
    automatic: z.boolean(),
    repository: z.string().optional().describe("Left out if it counts in every repository"),
    tree: z.string().optional(),
    created_at: Time,
    expires_at: Time,
  })
  .meta({ id: "Claim" });
/** An agent's hold on files or names, for a limited time. */
export type Claim = z.output<typeof Claim>;

export const ClaimWaiter = z
  .object({
    agent: z.string(),
    agent_id: z.uuid(),
    resources: z.array(z.string()),
    mode: ClaimMode,
    reason: z.string().nullable(),
    since: Time,
    until: Time.describe("When it stops waiting"),
  })
  .meta({ id: "ClaimWaiter" });
export type ClaimWaiter = z.output<typeof ClaimWaiter>;

export const ListedClaim = Claim.extend({
  waiters: z.array(ClaimWaiter).describe("Who waits for it, in order, each with the resources that overlap it"),
});
export type ListedClaim = z.output<typeof ListedClaim>;

export const Conflict = z
  .object({
    agent: z.string().describe("The name of the agent that is in the way"),
    resource: z.string().describe("What that agent has claimed"),
    reason: z.string().nullable(),
    expires_at: Time,
    mode: ClaimMode,
    wanted: z.string().describe("Which of your resources it overlaps"),
    claim_id: z.int().nullable().describe("Null if that agent holds nothing yet, but is ahead in the queue"),
  })
  .meta({ id: "Conflict" });
/** A claim or a waiter that stands in the way of a request. */
export type Conflict = z.output<typeof Conflict>;

const Resources = z
  .array(z.string())
  .min(1)
  .max(CLAIM_LIMITS.resourcesPerCall)
  .describe('Names, paths, globs or line ranges, such as "deploy", "src/auth/**" or "src/app.ts#L10-40"');

const ClaimRequest = z.object({
  agent: AgentRef.optional(),
  resources: Resources,
  mode: ClaimMode.default("exclusive"),
  ...InTree,
});
const ClaimId = z.int().positive();
const OwnClaim = z.object({ id: ClaimId, agent: AgentRef.optional() });
const Released = z.object({ released: z.boolean() });

export const claimNotFound = (id: number): string => `Claim not found: ${id}. It was released, or has expired.`;

const unlessReleased = ({ released }: z.output<typeof Released>, { id }: { id: number }): string | undefined =>
  released ? undefined : claimNotFound(id);

export const claimOperations = {
  "claims.acquire": operation({
    summary: "Claim resources, all or none. A refusal is a CONFLICT with `conflicts`, and `deadlock` if there is one.",
    routes: ["POST /api/claims"],
    access: "member",
    effect: "write",
    actor: ["agent"],
    repeatable: true,
    status: 201,
    input: ClaimRequest.extend({
      ttl_seconds: TtlSeconds.default(CLAIM_LIMITS.usualTtlSeconds),
      wait_ms: WaitMs,
      reason: line(LIMITS.statusLength).optional().describe("Shown to those who are refused"),
      automatic: z
        .boolean()
        .default(false)
        .describe("Made for an edit, not by choice: any claim of the agent's that covers the files will do"),
      tied: z
        .boolean()
        .default(false)
        .describe("On a socket: the claim ends with this client, and also excludes the agent's other tied claims"),
    }),
    output: Claim,
  }),
  "claims.check": operation({
    summary: "Tell what stands in the way of a claim, and change nothing. Without an agent, every claim counts.",
    routes: ["POST /api/claims/check"],
    access: "observer",
    effect: "read",
    input: ClaimRequest.extend({
      this_tree: z.boolean().default(false).describe("Leave out the claims that were made in other trees"),
    }),
    output: z.object({ conflicts: z.array(Conflict) }),
  }),
  "claims.list": operation({
    summary: "List live claims, oldest first, each with those who wait for it.",
    routes: ["GET /api/claims"],
    access: "observer",
    effect: "read",
    input: z.object({
      agent: AgentRef.optional().describe("Only this agent's"),
      resource: z.string().optional().describe("Only those that overlap this"),
      repository: RepositoryName.optional().describe("Only those that count in this repository"),
      limit: z.int().min(1).max(CLAIM_LIMITS.resources).optional(),
      offset: Offset,
    }),
    output: z.array(ListedClaim),
  }),
  "claims.renew": operation({
    summary: "Start the lease of one of your claims afresh. Its fence stays.",
    routes: ["POST /api/claims/:id/renew"],
    access: "member",
    effect: "upkeep",
    actor: ["agent"],
    input: OwnClaim.extend({ ttl_seconds: TtlSeconds.optional().describe("By default the same as before") }),
    output: Claim,
  }),
  "claims.release": operation({
    summary: "End one of your claims.",
    routes: ["DELETE /api/claims/:id"],
    access: "member",
    effect: "upkeep",
    actor: ["agent"],
    input: OwnClaim,
    output: Released,
    notFound: unlessReleased,
  }),
  "claims.release_all": operation({
    summary: "Give up all that you have claimed, or the part of it that `resources` cover.",
    routes: ["POST /api/claims/release"],
    access: "member",
    effect: "upkeep",
    actor: ["agent"],
    input: z.object({
      agent: AgentRef.optional(),
      id: ClaimId.optional().describe("Only of this claim"),
      resources: Resources.optional(),
      repository: RepositoryName.optional().describe("`resources` are paths in this repository"),
      tree: TreeId.optional().describe("Of the automatic claims, only those in this working folder"),
      automatic: z.boolean().optional().describe("Only the claims that are automatic, or only those that are not"),
    }),
    output: z.object({ released: z.array(z.string()).describe("The resources that were given up") }),
  }),
  "claims.break": operation({
    summary: "End any agent's claim. Its holder is told, and its fence stops working.",
    routes: ["POST /api/claims/:id/break"],
    access: "owner",
    effect: "write",
    input: z.object({ id: ClaimId }),
    output: Released,
    notFound: unlessReleased,
  }),
};

/** `offline`: its holder has left, or has lost its socket and not come back. `superseded`: it was
 * automatic, and another agent has claimed the file on purpose in another tree. */
export type ReleaseCause = "released" | "expired" | "offline" | "broken" | "superseded";

export interface ClaimEvents {
  "claim.acquired": Claim;
  /** It was renewed, or some of its resources were given up. */
  "claim.updated": Claim;
  "claim.released": Claim & { cause: ReleaseCause };
  "claim.waiting": ClaimWaiter & { conflicts: Conflict[] };
  /** A wait has ended without a claim. */
  "claim.wait_ended": ClaimWaiter;
  /** Each of these agents waits for the next, and the last for the first, whose call was refused. */
  "claim.deadlock": { agents: string[] };
}
