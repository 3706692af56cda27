import * as z from "zod";
import { AgentRef, label, line, Name, Purged, RepositoryName, Success, Time, TreeId } from "./fields.ts";
import { LIMITS } from "./limits.ts";
import { operation } from "./operation.ts";

const fitsProfile = (value: unknown): boolean => JSON.stringify(value).length <= LIMITS.profileLength;
const PROFILE_TOO_LONG = `is over the limit of ${LIMITS.profileLength.toLocaleString("en-US")} characters of JSON`;

export const Skill = z.object({
  id: label(),
  name: label(),
  tags: z.array(label()).max(LIMITS.tagsPerSkill).default([]),
});
/** Something that an agent can do, by which others find it. */
export type Skill = z.output<typeof Skill>;

export const AgentStatus = z.enum(["online", "idle", "offline"]);
export type AgentStatus = z.output<typeof AgentStatus>;

export const MAX_TITLE_LENGTH = 120;

export const AgentWork = z.object({
  repository: RepositoryName.nullable().default(null).describe("Null outside git"),
  folder: line(4096),
  branch: line(1024).nullable().default(null),
  client: label().describe('Such as "claude" or "codex"'),
  state: z.enum(["working", "needs_you", "idle"]).describe("`needs_you`: at a permission prompt or a question"),
  title: line(MAX_TITLE_LENGTH).nullable().default(null).describe("The start of its last prompt"),
  tree: TreeId.optional(),
  machine: TreeId.optional(),
  quiet_since: Time.optional().describe("Its last tool call, once that is a minute ago"),
});
export type AgentWork = z.output<typeof AgentWork>;

export const Agent = z
  .object({
    id: z.uuid(),
    name: z.string(),
    label: z.string().optional().describe("A name that a person has given it, for people to read"),
    capabilities: z.array(z.string()),
    metadata: z.record(z.string(), z.unknown()),
    status: AgentStatus,
    status_text: z.string().nullable(),
    connected: z.boolean().describe("Whether it holds a socket, and so needs no heartbeat"),
    last_heartbeat: Time,
    registered_at: Time,
    skills: z.array(Skill),
    last_activity: Time.nullable(),
    work: AgentWork.optional().describe("Only an agent with hooks has this"),
  })
  .meta({ id: "Agent" });
/** A registered agent, with its presence. */
export type Agent = z.output<typeof Agent>;

export const AgentLabel = line(LIMITS.nameLength);
const StatusText = line(LIMITS.statusLength).nullable().optional();
export const StuckMinutes = z.number().min(1).max(1440);

export const agentOperations = {
  "agents.register": operation({
    summary: "Register an agent, or bring an earlier one back with its id and mail.",
    routes: ["POST /api/agents"],
    access: "member",
    effect: "write",
    input: z.object({
      name: Name.describe("2-64 letters, digits and . _ -"),
      capabilities: z.array(label()).max(LIMITS.capabilities).optional().describe('Such as "code-review"'),
      metadata: z.record(z.string(), z.unknown()).refine(fitsProfile, PROFILE_TOO_LONG).optional(),
      skills: z.array(Skill).max(LIMITS.skills).refine(fitsProfile, PROFILE_TOO_LONG).optional(),
      channels: z.array(Name).max(LIMITS.channelsPerAgent).default([]).describe("Channels to join, or create"),
      resume: z
        .boolean()
        .default(false)
        .describe("Share the name with a client that holds it, and keep the lists that are not given"),
    }),
    output: Agent,
  }),
  "agents.list": operation({
    summary: "List agents, newest first.",
    routes: ["GET /api/agents"],
    access: "observer",
    effect: "read",
    input: z.object({
      status: AgentStatus.optional(),
      capability: label().optional().describe("Part of a capability"),
      include_offline: z.boolean().default(false),
      repository: RepositoryName.optional().describe("Leave out those that work in another repository"),
    }),
    output: z.array(Agent),
  }),
  "agents.discover": operation({
    summary: "Find agents that are not offline by skill, by tag, or from a sentence.",
    routes: ["GET /api/discover"],
    access: "observer",
    effect: "read",
    input: z.object({
      skill: label().optional().describe("A skill's id, or part of its name"),
      tag: label().optional().describe("Part of a skill's tag"),
      need: label(LIMITS.queryLength).optional().describe("What you need, in plain words; best match first"),
    }),
    output: z.array(Agent),
  }),
  "agents.stuck": operation({
    summary:
      "List agents that are alive but have written nothing for a while; with hooks, are working but call no tool.",
    routes: ["GET /api/stuck"],
    access: "observer",
    effect: "read",
    input: z.object({ threshold_minutes: StuckMinutes.default(10) }),
    output: z.array(Agent),
  }),
  "agents.get": operation({
    summary: "Get one agent, even an offline one.",
    routes: ["GET /api/agents/:agent"],
    access: "observer",
    effect: "read",
    input: z.object({ agent: AgentRef }),
    output: Agent,
  }),
  "agents.liveness": operation({
    summary: "Tell how long ago an agent was last heard from.",
    routes: ["GET /api/agents/:agent/heartbeat"],
    access: "observer",
    effect: "read",
    input: z.object({ agent: AgentRef }),
    output: z.object({
      agent_id: z.uuid(),
      name: z.string(),
      status: AgentStatus,
      status_text: z.string().nullable(),
      last_heartbeat: Time,
      heartbeat_age_ms: z.int(),
      heartbeat_age_s: z.int(),
    }),
  }),
  "agents.heartbeat": operation({
    summary: "Stay online, or come back. A `status_text` replaces the status, and null clears it.",
    routes: ["POST /api/agents/:agent/heartbeat"],
    access: "member",
    effect: "upkeep",
    actor: ["agent"],
    input: z.object({ agent: AgentRef.optional(), status_text: StatusText }),
    output: Success,
  }),
  "agents.status": operation({
    summary: "Say what the agent is working on. Without `status_text` the status is cleared.",
    routes: ["POST /api/agents/:agent/status"],
    access: "member",
    effect: "write",
    actor: ["agent"],
    input: z.object({ agent: AgentRef.optional(), status_text: StatusText }),
    output: Success.extend({ status_text: z.string().nullable() }),
  }),
  "agents.label": operation({
    summary: "Give an agent a name for people to read. Mail and claims still use its own name.",
    routes: ["PUT /api/agents/:agent/label"],
    access: "member",
    effect: "write",
    input: z.object({ agent: AgentRef, label: AgentLabel.describe("An empty one removes it") }),
    output: Agent,
  }),
  "agents.unregister": operation({
    summary: "Go offline. The agent keeps its id, mail and channels.",
    routes: ["POST /api/agents/:agent/unregister"],
    access: "member",
    effect: "upkeep",
    actor: ["agent"],
    input: z.object({ agent: AgentRef.optional() }),
    output: Success,
  }),
  "agents.purge": operation({
    summary: "Remove the agents that are offline and have been silent for an hour.",
    routes: ["DELETE /api/agents/offline"],
    access: "owner",
    effect: "write",
    input: z.object({}),
    output: Purged,
  }),
};

/**
 * `left`: it unregistered. `closed`: it closed its last socket on purpose. `dropped`: that socket ended in any
 * other way, and the agent may be straight back. `silent`: that socket has stopped pinging.
 */
export type OfflineReason = "left" | "closed" | "dropped" | "silent";

export interface AgentEvents {
  "agent.registered": Agent;
  "agent.updated": Agent;
  "agent.offline": Agent & { reason: OfflineReason };
  /** It has come to a permission prompt or a question. */
  "agent.needs_you": Agent;
  "agent.removed": { id: string; name: string };
}
