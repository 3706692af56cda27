import * as z from "zod";
import { AgentLabel, AgentStatus, AgentWork, Skill } from "../../../schema/agents.ts";
import { label, Name, TimeInput, text } from "../../../schema/fields.ts";
import { parseInput } from "../../../schema/input.ts";
import { LIMITS } from "../../../schema/limits.ts";
import { agents } from "../../../schema/tables/workspace/agents.ts";
import { Agents } from "../../kernel/agents.ts";
import { toAgent } from "../../kernel/presence.ts";
import { identityName, identityNamed, orNull, section, Uuid } from "../../kernel/sections.ts";

const AgentRecord = z.object({
  id: Uuid,
  name: Name,
  capabilities: z.array(z.string()).default([]),
  metadata: z.record(z.string(), z.unknown()).default({}),
  skills: z.array(Skill).default([]),
  status: AgentStatus.default("offline"),
  status_text: orNull(text(LIMITS.statusLength)),
  last_heartbeat: TimeInput,
  registered_at: TimeInput,
  last_activity: orNull(TimeInput),
  presence: z.enum(agents.presence.enumValues).optional(),
  label: orNull(AgentLabel),
  work: orNull(AgentWork),
  owner: orNull(label()),
});

export const agentSection = section({
  name: "agents",
  table: agents,
  maxRows: LIMITS.agents,
  order: { by: agents.seq, descending: true },
  toRecord: (ctx, { id, presence, owner, work }) => ({
    ...toAgent(ctx, ctx.use(Agents).require(id)),
    ...(work && { work }),
    presence,
    owner: identityName(ctx, owner),
  }),
  stage({ ctx, put }, record, position) {
    const agent = parseInput(AgentRecord, record);
    put(agents, {
      ...agent,
      // The list is newest first, and all that register later must sort before it.
      seq: -position,
      owner: identityNamed(ctx, agent.owner),
      presence: agent.presence ?? (agent.status === "offline" ? "gone" : "here"),
      statusText: agent.status_text,
      registeredAt: agent.registered_at,
      heartbeatAt: agent.last_heartbeat,
      activeAt: agent.last_activity,
    });
  },
});
