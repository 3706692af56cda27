import * as z from "zod";
import { CLAIM_LIMITS, type Claim, ClaimMode } from "../../../schema/claims.ts";
import { Refusal } from "../../../schema/errors.ts";
import { spellRanges } from "../../../schema/work-words.ts";
import { MAX_WAIT_MS, needed, type Tool, type Turn, tool } from "../tool.ts";

const MAX_LISTED = 200;

const briefly = ({ id, fence, resources, expires_at }: Claim): object => ({ id, fence, resources, expires_at });

function resolve({ connection }: Turn, resources: string[] | undefined): string[] | undefined {
  try {
    return resources?.length ? (connection.tree?.toResources(resources) ?? resources) : undefined;
  } catch (error) {
    throw new Refusal("VALIDATION_ERROR", (error as Error).message);
  }
}

/** A bridge looks at the trees itself. Otherwise the hub says what it was last told. */
async function describeWork({ call, connection }: Turn, action: "changes" | "conflicts"): Promise<object> {
  const survey = await connection.tree?.survey();
  if (action === "conflicts") {
    return (survey?.conflicts ?? (await call("work.conflicts", {})))
      .slice(0, MAX_LISTED)
      .map(({ path, sides, certain }) => ({
        path,
        ...(!certain && { certain }),
        between: sides.map(({ agent, branch, folder, lines }) => ({
          agent: agent ?? "the person",
          in: branch ?? folder,
          ...(lines.length > 0 && { lines: spellRanges(lines) }),
        })),
      }));
  }
  const changes = survey?.changes ?? (await call("work.changes", {}));
  const groups = new Map<string, { agent: string; folder: string; branch?: string; files: string[] }>();
  for (const { path, agent, candidates, folder, branch, tree } of changes.slice(0, MAX_LISTED)) {
    const name = agent ?? candidates?.map((each) => `maybe ${each}`).join(", ") ?? "the person";
    const group = groups.get(tree + name) ?? { agent: name, folder, ...(branch && { branch }), files: [] };
    groups.set(tree + name, group);
    group.files.push(path);
  }
  return [...groups.values(), ...(changes.length > MAX_LISTED ? [{ more_files: changes.length - MAX_LISTED }] : [])];
}

async function adopt({ connection: { tree }, agent }: Turn, paths: string[] = []): Promise<object> {
  if (!tree)
    throw new Refusal("VALIDATION_ERROR", 'Only your own machine can adopt files: run "signalbox adopt FILE...".');
  if (paths.length === 0) throw new Refusal("VALIDATION_ERROR", 'Name the files to adopt in "resources".');
  try {
    return { adopted: await tree.adopt(paths, agent) };
  } catch (error) {
    throw new Refusal("CONFLICT", (error as Error).message);
  }
}

const claimTool = tool({
  name: "comm_claim",
  description:
    "Reserve files, globs, line ranges or names against other agents, until you release them or go. " +
    "changes: who changed what, unmerged. conflicts: what will not merge. adopt: make others' uncommitted files yours.",
  input: z.object({
    action: z.enum(["claim", "check", "renew", "release", "list", "changes", "conflicts", "adopt"]).default("claim"),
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
  isOpenToAll: ({ action }) => ["list", "check", "changes", "conflicts"].includes(action),
  async run(turn, { action, id, mode, reason, wait_ms = 0, ...given }) {
    const { call } = turn;
    if (action === "changes" || action === "conflicts") return describeWork(turn, action);
    if (action === "adopt") return adopt(turn, given.resources);
    const resources = resolve(turn, given.resources);
    const scope = await turn.connection.tree?.scope();
    const ttl_seconds = given.ttl_seconds || undefined;
    switch (action) {
      case "claim": {
        const request = { ...scope, resources: needed(resources), mode, reason, ttl_seconds };
        return briefly(
          await call("claims.acquire", { ...request, wait_ms: Math.ceil(Math.min(wait_ms, MAX_WAIT_MS)) }),
        );
      }
      case "check":
        return call("claims.check", { ...scope, resources: needed(resources), mode });
      case "renew":
        return briefly(await call("claims.renew", { id: needed(id), ttl_seconds }));
      case "release":
        return id ? call("claims.release", { id }) : call("claims.release_all", { ...scope, resources });
      case "list":
        return (await call("claims.list", { repository: scope?.repository, limit: MAX_LISTED })).map((claim) => ({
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
