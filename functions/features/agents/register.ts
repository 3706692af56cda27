import type * as z from "zod";
import type { Agent, agentOperations } from "../../../schema/agents.ts";
import { Refusal } from "../../../schema/errors.ts";
import { type AgentRow, Agents, type Profile } from "../../kernel/agents.ts";
import type { Context } from "../../kernel/feature.ts";
import { announceArrival, statusOf, toAgent } from "../../kernel/presence.ts";
import { requireOwnAgent } from "../../kernel/rights.ts";
import { createChannel, joinChannel } from "../channels/channels.ts";

type Registration = z.output<(typeof agentOperations)["agents.register"]["input"]>;

const NO_PROFILE: Profile = { capabilities: [], metadata: {}, skills: [] };

const profileOf = (given: Partial<Profile>, otherwise: Profile): Profile => ({
  capabilities: given.capabilities ?? otherwise.capabilities,
  metadata: given.metadata ?? otherwise.metadata,
  skills: given.skills ?? otherwise.skills,
});

function addAgent(ctx: Context, registration: Registration): AgentRow {
  const agent = ctx.use(Agents).add({
    seq: ctx.nextSeq,
    id: crypto.randomUUID(),
    name: registration.name,
    owner: ctx.caller.identity,
    presence: "here",
    statusText: null,
    registeredAt: ctx.now,
    heartbeatAt: ctx.now,
    activeAt: null,
    work: null,
    label: null,
    ...profileOf(registration, NO_PROFILE),
  });
  announceArrival(ctx, agent);
  return agent;
}

function reviveAgent(ctx: Context, agent: AgentRow, registration: Registration): AgentRow {
  const { name, resume } = registration;
  if (agent.name !== name) throw new Refusal("CONFLICT", `"${name}" is another agent's id. Choose another name.`);
  requireOwnAgent(ctx.caller, agent);
  const wasOffline = statusOf(ctx, agent) === "offline";
  const isHeldElsewhere = !wasOffline && ctx.peer?.agent?.id !== agent.id && ctx.hub.peers.holds(agent.id, ctx.now);
  if (isHeldElsewhere && !resume) {
    throw new Refusal("CONFLICT", `Agent name "${name}" is held by another running client. Choose another name.`);
  }
  const profile = profileOf(registration, resume ? agent : NO_PROFILE);
  const hasChanged = JSON.stringify(profile) !== JSON.stringify(profileOf({}, agent));
  ctx.use(Agents).update(agent, {
    ...profile,
    owner: ctx.caller.identity,
    presence: "here",
    heartbeatAt: ctx.now,
    // A socket that reconnects is no sign of progress.
    activeAt: wasOffline || !resume ? ctx.now : agent.activeAt,
  });
  if (wasOffline) announceArrival(ctx, agent);
  else if (hasChanged) ctx.emit("agent.updated", toAgent(ctx, agent), { agentId: agent.id });
  return agent;
}

export function register(ctx: Context, registration: Registration): Agent {
  const known = ctx.use(Agents).find(registration.name);
  const agent = known ? reviveAgent(ctx, known, registration) : addAgent(ctx, registration);
  for (const name of registration.channels) joinChannel(ctx, createChannel(ctx, agent, name), agent);
  return toAgent(ctx, agent);
}
