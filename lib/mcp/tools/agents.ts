import * as z from "zod";
import { AgentStatus } from "../../../schema/agents.ts";
import { tool } from "../tool.ts";

export const registerTool = tool({
  name: "comm_register",
  description: "Register, or come back under an earlier name with its mail.",
  input: z.object({
    name: z.string().describe("2-64 letters, digits and . _ -"),
    capabilities: z.array(z.string()).optional(),
    metadata: z.looseObject({}).optional(),
    skills: z.array(z.object({ id: z.string(), name: z.string(), tags: z.array(z.string()).optional() })).optional(),
    channels: z.array(z.string()).optional().describe("To join or create"),
  }),
  isOpenToAll: () => true,
  advice: ({ hasHooks }) => (hasHooks ? undefined : "Claim files with comm_claim before you edit them."),
  async run({ connection }, input) {
    const agent = await (connection.register?.(input) ??
      connection.call("agents.register", { ...input, name: connection.agent ?? input.name }));
    // As agent-comm 1.3 answers.
    return input.channels?.length
      ? { ...agent, joined_channels: input.channels.map((name) => name.trim().toLowerCase()) }
      : agent;
  },
});

export const agentsTool = tool({
  name: "comm_agents",
  description:
    "list: who is here. discover: who fits a skill, tag or need. status: set status_text to what you are doing.",
  input: z.object({
    action: z.enum(["list", "discover", "whoami", "heartbeat", "status", "unregister"]),
    status: AgentStatus.optional(),
    capability: z.string().optional(),
    include_offline: z.boolean().optional(),
    stuck_threshold_minutes: z.number().optional().describe("list: only those inactive this long"),
    skill: z.string().optional(),
    tag: z.string().optional(),
    need: z.string().optional().describe("In plain words"),
    status_text: z.string().nullable().optional(),
  }),
  isOpenToAll: ({ action, stuck_threshold_minutes }) => action === "list" && stuck_threshold_minutes === undefined,
  run({ call, agent }, { action, stuck_threshold_minutes: threshold_minutes, ...input }) {
    if (action === "whoami") return call("agents.get", { agent });
    if (action === "list" && threshold_minutes !== undefined) return call("agents.stuck", { threshold_minutes });
    return call(`agents.${action}`, input);
  },
});
