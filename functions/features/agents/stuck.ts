import { IDLE_WHEN_INACTIVE_MS } from "../../../schema/presence.ts";
import { agents } from "../../../schema/tables/workspace/agents.ts";
import { rules } from "../../../schema/tables/workspace/rules.ts";
import { stuckAgents } from "../../../schema/tables/workspace/stuck.ts";
import { MINUTE_MS, SECOND_MS } from "../../../schema/time.ts";
import { type AgentRow, Agents } from "../../kernel/agents.ts";
import type { Context, Deadline } from "../../kernel/feature.ts";
import { stalledSince, toAgent } from "../../kernel/presence.ts";
import { isAmong, type Store } from "../../kernel/store.ts";

const STUCK_AFTER_MS = IDLE_WHEN_INACTIVE_MS;
const LOOK_EVERY_MS = 30 * SECOND_MS;

/** When each agent was last reported. */
class Reports {
  /** When the connected agents were last looked over. */
  lookedAt = 0;
  readonly #store: Store;
  readonly #times: Map<string, number>;

  constructor(store: Store) {
    this.#store = store;
    const rows = store.db.select().from(stuckAgents).all();
    this.#times = new Map(rows.map(({ agentId, reportedAt }) => [agentId, reportedAt]));
  }

  /** Undefined if it has been reported, and has done nothing since. */
  dueAt(ctx: Context, agent: AgentRow): number | undefined {
    const activeAt = stalledSince(ctx, agent);
    if (activeAt === Number.POSITIVE_INFINITY) return undefined;
    return (this.#times.get(agent.id) ?? 0) > activeAt ? undefined : activeAt + STUCK_AFTER_MS;
  }

  note(agentId: string, reportedAt: number): void {
    this.#store.exec("insert or replace into stuck_agents (agent_id, reported_at) values (?, ?)", agentId, reportedAt);
    this.#times.set(agentId, reportedAt);
  }
}

function reportIfDue(ctx: Context, agent: AgentRow): void {
  if ((ctx.use(Reports).dueAt(ctx, agent) ?? Number.POSITIVE_INFINITY) > ctx.now) return;
  ctx.use(Reports).note(agent.id, ctx.now);
  const preview = `${agent.name} has ${agent.work ? "called no tool" : "written nothing"} for ${STUCK_AFTER_MS / MINUTE_MS} minutes`;
  ctx.emit("agent.stuck", toAgent(ctx, agent), {
    agentId: agent.id,
    feed: { type: "stuck", target: agent.name, preview },
  });
}

/** For when an agent is heard from. One without a socket is alive only while it calls, so it needs no timer. */
export function watchProgress(ctx: Context, agent: AgentRow): void {
  if (ctx.now - stalledSince(ctx, agent) >= STUCK_AFTER_MS) reportIfDue(ctx, agent);
}

function* connectedAgents(ctx: Context): Generator<AgentRow> {
  for (const peer of ctx.hub.peers.all()) {
    const agent = peer.agent && ctx.use(Agents).find(peer.agent.id);
    if (agent?.presence === "here") yield agent;
  }
}

function reportConnected(ctx: Context): void {
  ctx.use(Reports).lookedAt = ctx.now;
  for (const agent of connectedAgents(ctx)) if (ctx.hub.peers.holds(agent.id, ctx.now)) reportIfDue(ctx, agent);
}

function hasListener(ctx: Context): boolean {
  for (const { record } of ctx.hub.peers.all()) if (record.scope === "all") return true;
  return ctx.hub.peers.size > 0 && ctx.hub.features.some((feature) => feature.waitsFor?.(ctx, "agent.stuck"));
}

/**
 * While a socket or a rule listens, an agent's last write costs one alarm, and then none. Otherwise
 * nobody could hear of it at once, so it is raised with the next change, and needs no timer.
 */
export const stuckDeadline: Deadline = {
  tables: [agents, stuckAgents, rules],
  next(ctx) {
    if (!hasListener(ctx)) return undefined;
    let first: number | undefined;
    for (const agent of connectedAgents(ctx)) {
      const dueAt = ctx.use(Reports).dueAt(ctx, agent);
      if (dueAt === undefined || (first !== undefined && first <= dueAt)) continue;
      if (ctx.hub.peers.holds(agent.id, ctx.now)) first = dueAt;
    }
    return first;
  },
  run: reportConnected,
};

export function reportStuckNowAndThen(ctx: Context): void {
  if (ctx.hub.peers.size > 0 && ctx.now - ctx.use(Reports).lookedAt >= LOOK_EVERY_MS) reportConnected(ctx);
}

export function forgetReports({ store }: Context, agentIds: readonly string[]): void {
  store.remove(stuckAgents, isAmong(stuckAgents.agentId, agentIds));
}
