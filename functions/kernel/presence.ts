// Presence is worked out when asked for, from open sockets and the last call. No timer watches it.
import type { Agent, AgentStatus, OfflineReason } from "../../schema/agents.ts";
import { IDLE_WHEN_INACTIVE_MS, IDLE_WHEN_SILENT_MS, OFFLINE_WHEN_SILENT_MS } from "../../schema/presence.ts";
import { formatOptionalTime, formatTime, HOUR_MS, MINUTE_MS, parseTime, SECOND_MS } from "../../schema/time.ts";
import { type AgentRow, Agents } from "./agents.ts";
import type { Context } from "./feature.ts";
import type { Peer } from "./peers.ts";

/** A call shows an inactive agent as online for this long. */
const JUST_HEARD_MS = 30 * SECOND_MS;
/** An agent's times are written at most this often, so they can be this much too old after hibernation. */
const STORE_TIMES_EVERY_MS = 30 * SECOND_MS;
/**
 * A socket's attachment outlasts hibernation and costs no row, so an agent with a socket has its last write noted there.
 * Its row is then needed only after a restart.
 */
const STORE_BESIDE_SOCKET_EVERY_MS = 5 * MINUTE_MS;

function lastWriteAt(ctx: Context, agent: AgentRow): number | null {
  let latest = agent.activeAt;
  for (const { record } of ctx.hub.peers.of(agent.id)) {
    if (record.activeAt !== undefined && record.activeAt > (latest ?? 0)) latest = record.activeAt;
  }
  return latest;
}

const lastActiveAt = (ctx: Context, agent: AgentRow): number => lastWriteAt(ctx, agent) ?? agent.registeredAt;

/** Since when an agent has made no progress. One with hooks can be stuck only while it works and calls no tool. */
export function stalledSince(ctx: Context, agent: AgentRow): number {
  if (!agent.work) return lastActiveAt(ctx, agent);
  const { state, quiet_since } = agent.work;
  return state === "working" && quiet_since ? parseTime(quiet_since) : Number.POSITIVE_INFINITY;
}

/** An open socket is a standing heartbeat. */
export const lastHeardAt = (ctx: Context, agent: AgentRow): number =>
  ctx.hub.peers.holds(agent.id, ctx.now) ? ctx.now : agent.heartbeatAt;

export function statusOf(ctx: Context, agent: AgentRow): AgentStatus {
  const silentMs = ctx.now - lastHeardAt(ctx, agent);
  if (agent.presence !== "here" || silentMs > OFFLINE_WHEN_SILENT_MS) return "offline";
  const activeAt = agent.work?.state === "working" ? stalledSince(ctx, agent) : lastActiveAt(ctx, agent);
  const isInactive = ctx.now - activeAt > IDLE_WHEN_INACTIVE_MS;
  return silentMs > IDLE_WHEN_SILENT_MS || (isInactive && ctx.now - agent.heartbeatAt > JUST_HEARD_MS)
    ? "idle"
    : "online";
}

export const presentAgents = (ctx: Context): AgentRow[] =>
  ctx
    .use(Agents)
    .all()
    .filter((agent) => statusOf(ctx, agent) !== "offline");

export const offlineSince = (ctx: Context, time: number): AgentRow[] =>
  ctx
    .use(Agents)
    .all()
    .filter((agent) => agent.heartbeatAt < time && statusOf(ctx, agent) === "offline");

export const staleAgents = (ctx: Context): AgentRow[] => offlineSince(ctx, ctx.now - HOUR_MS);

export const toAgent = (ctx: Context, agent: AgentRow): Agent => ({
  id: agent.id,
  name: agent.name,
  ...(agent.label && { label: agent.label }),
  capabilities: agent.capabilities,
  metadata: agent.metadata,
  status: statusOf(ctx, agent),
  status_text: agent.statusText,
  connected: ctx.hub.peers.holds(agent.id, ctx.now),
  last_heartbeat: formatTime(lastHeardAt(ctx, agent)),
  registered_at: formatTime(agent.registeredAt),
  skills: agent.skills,
  last_activity: formatOptionalTime(lastWriteAt(ctx, agent)),
  ...(agent.work && { work: agent.presence === "here" ? agent.work : { ...agent.work, state: "idle" } }),
});

export function announceArrival(ctx: Context, agent: AgentRow): void {
  const feed = { type: "register", target: agent.name, preview: `${agent.name} registered` };
  ctx.emit("agent.registered", toAgent(ctx, agent), { agentId: agent.id, feed });
}

/** Every call as an agent is a heartbeat, and brings it back unless it has unregistered. */
export function recordHeartbeat(ctx: Context, agent: AgentRow, isActivity: boolean): void {
  if (agent.presence === "left") return;
  const agents = ctx.use(Agents);
  const hadSocket = ctx.hub.peers.holds(agent.id, ctx.now);
  const wasOffline = agent.presence === "gone" || (!hadSocket && ctx.now - agent.heartbeatAt > OFFLINE_WHEN_SILENT_MS);
  agent.heartbeatAt = ctx.now;
  if (isActivity) agent.activeAt = ctx.now;
  const lag = agents.storedLag(agent);
  if (!wasOffline && hadSocket && lag.activity < STORE_BESIDE_SOCKET_EVERY_MS) {
    const [peer] = ctx.hub.peers.of(agent.id);
    const isDue = isActivity && ctx.now - (peer?.record.activeAt ?? 0) >= STORE_TIMES_EVERY_MS;
    if (isDue) peer?.update({ activeAt: ctx.now });
    return;
  }
  if (!wasOffline && Math.max(lag.activity, lag.heartbeat) < STORE_TIMES_EVERY_MS) return;
  ctx.hub.transact(ctx, () => {
    agents.update(agent, { presence: "here" });
    for (const feature of ctx.hub.features) feature.onHeartbeat?.(ctx, agent);
    if (wasOffline) ctx.emit("agent.updated", toAgent(ctx, agent), { agentId: agent.id });
  });
}

export function goOffline(ctx: Context, agent: AgentRow, reason: OfflineReason): void {
  const wasHere = agent.presence === "here";
  ctx.use(Agents).update(agent, { presence: reason === "left" ? "left" : "gone", heartbeatAt: ctx.now });
  if (!wasHere) return;
  const feed = { type: "unregister", target: agent.name, preview: `${agent.name} went offline` };
  ctx.emit("agent.offline", { ...toAgent(ctx, agent), reason }, { agentId: agent.id, feed });
}

/** One of an agent's sockets has closed. Without `reason` it is expected back, and counts as just heard from. */
export function loseSocket(ctx: Context, { record }: Peer, reason: OfflineReason | undefined): void {
  const agents = ctx.use(Agents);
  const agent = record.agent && agents.find(record.agent.id);
  if (agent?.presence !== "here") return;
  if (record.activeAt !== undefined) agent.activeAt = Math.max(agent.activeAt ?? 0, record.activeAt);
  const isHeld = ctx.hub.peers.holds(agent.id, ctx.now);
  if (reason && !isHeld) goOffline(ctx, agent, reason);
  else if (!isHeld || agents.storedLag(agent).activity >= STORE_TIMES_EVERY_MS)
    agents.update(agent, { heartbeatAt: ctx.now });
}
