import type { agentOperations } from "../../../schema/agents.ts";
import { DAY_MS, formatTime, MINUTE_MS, SECOND_MS } from "../../../schema/time.ts";
import { type AgentRow, Agents, worksIn } from "../../kernel/agents.ts";
import type { CleanUp, Context, Expiry, Feature, Handlers } from "../../kernel/feature.ts";
import {
  announceArrival,
  goOffline,
  lastHeardAt,
  offlineSince,
  presentAgents,
  staleAgents,
  stalledSince,
  statusOf,
  toAgent,
} from "../../kernel/presence.ts";
import { isNeeded } from "../../kernel/retention.ts";
import { requireOwnAgent } from "../../kernel/rights.ts";
import { abilitiesOf, hasSkillOrTag, holds, rankByNeed } from "./discover.ts";
import { register } from "./register.ts";
import { agentSection } from "./sections.ts";
import { forgetReports, reportStuckNowAndThen, stuckDeadline, watchProgress } from "./stuck.ts";

function setStatusText(ctx: Context, statusText: string | null): void {
  if (statusText === ctx.actor.statusText) return;
  ctx.use(Agents).update(ctx.actor, { statusText });
  ctx.emit("agent.updated", toAgent(ctx, ctx.actor));
}

function removeAgents(ctx: Context, agents: readonly AgentRow[]): number {
  const ids = agents.map(({ id }) => id);
  forgetReports(ctx, ids);
  return ctx.use(Agents).remove(ids);
}

function announceAndRemove(ctx: Context, agents: readonly AgentRow[]): number {
  for (const { id, name } of agents) ctx.emit("agent.removed", { id, name });
  return removeAgents(ctx, agents);
}

const handlers: Handlers<typeof agentOperations> = {
  "agents.register": register,

  "agents.list"(ctx, { status, capability, include_offline, repository }) {
    return ctx
      .use(Agents)
      .all()
      .filter((agent) => worksIn(agent, repository))
      .filter((agent) => capability === undefined || agent.capabilities.some((each) => holds(each, capability)))
      .map((agent) => toAgent(ctx, agent))
      .filter((agent) => (status ? agent.status === status : include_offline || agent.status !== "offline"));
  },

  "agents.discover"(ctx, { skill, tag, need }) {
    const able = presentAgents(ctx).filter((agent) => hasSkillOrTag(agent, skill, tag));
    return (need === undefined ? able : rankByNeed(need, able, abilitiesOf)).map((agent) => toAgent(ctx, agent));
  },

  "agents.stuck"(ctx, { threshold_minutes }) {
    return presentAgents(ctx)
      .filter((agent) => ctx.now - stalledSince(ctx, agent) > threshold_minutes * MINUTE_MS)
      .map((agent) => toAgent(ctx, agent));
  },

  "agents.get": (ctx, { agent }) => toAgent(ctx, ctx.use(Agents).require(agent)),

  "agents.liveness"(ctx, input) {
    const agent = ctx.use(Agents).require(input.agent);
    const heardAt = lastHeardAt(ctx, agent);
    return {
      agent_id: agent.id,
      name: agent.name,
      status: statusOf(ctx, agent),
      status_text: agent.statusText,
      last_heartbeat: formatTime(heardAt),
      heartbeat_age_ms: ctx.now - heardAt,
      heartbeat_age_s: Math.floor((ctx.now - heardAt) / SECOND_MS),
    };
  },

  "agents.heartbeat"(ctx, { status_text }) {
    if (ctx.actor.presence === "left") {
      ctx.use(Agents).update(ctx.actor, { presence: "here", heartbeatAt: ctx.now, activeAt: ctx.now });
      announceArrival(ctx, ctx.actor);
    }
    if (status_text !== undefined) setStatusText(ctx, status_text);
    return { success: true };
  },

  "agents.status"(ctx, { status_text = null }) {
    setStatusText(ctx, status_text);
    return { success: true, status_text };
  },

  "agents.label"(ctx, { agent: reference, label }) {
    const agent = ctx.use(Agents).require(reference);
    if (ctx.caller.role !== "owner") requireOwnAgent(ctx.caller, agent);
    ctx.use(Agents).update(agent, { label: label.trim() || null });
    ctx.emit("agent.updated", toAgent(ctx, agent), { agentId: agent.id });
    return toAgent(ctx, agent);
  },

  "agents.unregister"(ctx) {
    goOffline(ctx, ctx.actor, "left");
    return { success: true };
  },

  "agents.purge": (ctx) => ({ purged: announceAndRemove(ctx, staleAgents(ctx)) }),
};

const SLICE_AGENTS = 100;

class Cursor {
  /** Agents are listed newest first. */
  belowSeq = Number.POSITIVE_INFINITY;
}

function unneededAgents(ctx: Context, { before, progress, again }: Expiry): AgentRow[] {
  const cursor = progress.get(Cursor);
  const old = offlineSince(ctx, before).filter(({ seq }) => seq < cursor.belowSeq);
  const slice = old.slice(0, SLICE_AGENTS);
  cursor.belowSeq = slice.at(-1)?.seq ?? cursor.belowSeq;
  if (old.length > slice.length) again();
  return slice.filter(
    ({ id, name, heartbeatAt }) => !isNeeded(ctx, { kind: "agent", id, name, lastUsedAt: heartbeatAt }, before),
  );
}

/** An open socket writes no heartbeat. Without this its agent would look long gone just after a restart. */
function recordOpenSockets(ctx: Context): void {
  for (const { agent: connected } of ctx.hub.peers.all()) {
    const agent = connected && ctx.use(Agents).find(connected.id);
    if (!agent || ctx.now - agent.heartbeatAt + ctx.use(Agents).storedLag(agent).heartbeat < DAY_MS / 2) continue;
    ctx.use(Agents).update(agent, { heartbeatAt: ctx.now });
  }
}

function cleanUp(ctx: Context, scope: CleanUp): { agents: number } {
  const agents = ctx.use(Agents);
  if (scope.kind === "all") return { agents: removeAgents(ctx, agents.all()) };
  if (scope.kind === "stale")
    return {
      agents: announceAndRemove(
        ctx,
        scope.agentIds.map((id) => agents.require(id)),
      ),
    };
  recordOpenSockets(ctx);
  return { agents: announceAndRemove(ctx, unneededAgents(ctx, scope)) };
}

export const agentsFeature: Feature = {
  handlers,
  deadlines: [stuckDeadline],
  sections: [agentSection],
  onEvent: reportStuckNowAndThen,
  onHeartbeat: watchProgress,
  cleanUp,
};
