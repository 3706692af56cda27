import { computed, signal } from "@preact/signals";
import type { Agent, Channel, HubEvent } from "../../lib/client/index.ts";
import { IDLE_WHEN_INACTIVE_MS, IDLE_WHEN_SILENT_MS, OFFLINE_WHEN_SILENT_MS } from "../../schema/presence.ts";
import { parseTime, SECOND_MS } from "../../schema/time.ts";
import { now } from "./clock.ts";
import { hub } from "./hub.ts";
import { about, Query } from "./query.ts";
import { isShown } from "./repository.ts";

/** A record's times are cut to whole seconds. */
const MARGIN_MS = 2 * SECOND_MS;

export const lastActiveAt = (agent: Agent): number => parseTime(agent.last_activity ?? agent.registered_at);

/** Since when it has made no progress. One with hooks can be stuck only while it works and calls no tool. */
export function stalledSince(agent: Agent): number {
  if (!agent.work) return lastActiveAt(agent);
  const { state, quiet_since } = agent.work;
  return state === "working" && quiet_since ? parseTime(quiet_since) : Number.POSITIVE_INFINITY;
}

/** The agent of someone who writes from this page or a terminal. */
export const isPerson = (agent: Agent): boolean => agent.metadata.person === true;

/** Said of an agent that is not what one would take it for. */
export const kindOf = (agent: Agent): string | undefined =>
  isPerson(agent) ? "person" : agent.metadata.scripted === true ? "scripted" : undefined;

/** The next moment at which an agent's status changes, unless the hub has heard from it since. */
function nextLapse(agent: Agent): number {
  const heardAt = parseTime(agent.last_heartbeat);
  const bySilence = agent.connected ? [] : [heardAt + IDLE_WHEN_SILENT_MS, heardAt + OFFLINE_WHEN_SILENT_MS];
  // A working agent's silence raises no event, so the list is read again every five minutes.
  const working = agent.work?.state === "working" ? [stalledSince(agent), now() - IDLE_WHEN_INACTIVE_MS / 2] : [];
  const byInactivity = [lastActiveAt(agent), ...working].map((at) => at + IDLE_WHEN_INACTIVE_MS);
  const lapses = agent.status === "offline" ? [] : [...bySilence, ...byInactivity];
  return Math.min(...lapses.map((at) => at + MARGIN_MS).filter((at) => at > now()));
}

function applyToAgents(agents: Map<string, Agent>, events: readonly HubEvent[]): Map<string, Agent> {
  if (!events.some(about("agent."))) return agents;
  const next = new Map(agents);
  for (const { type, data } of events) {
    if (type === "agent.removed") next.delete(data.id);
    if (type === "agent.registered" || type === "agent.updated" || type === "agent.offline") next.set(data.id, data);
  }
  return next;
}

/** An agent's work raises no event about it, so its last activity is known only as of this time. */
const listedAt = signal(0);

export const agentsById: Query<Map<string, Agent>> = new Query({
  async load() {
    const all = await hub.call("agents.list", { include_offline: true });
    listedAt.value = now();
    return new Map(all.map((agent) => [agent.id, agent]));
  },
  apply: applyToAgents,
  // An idle or stuck agent that works again is not announced, so any event may be its doing.
  // One that registers by opening a socket is announced before it holds it.
  staleAfter: ({ type }) => type === "agent.registered" || hasQuietAgent.peek(),
  staleAt: (all) =>
    [...all.values()].reduce((soonest, agent) => Math.min(soonest, nextLapse(agent)), Number.POSITIVE_INFINITY),
  spacingMs: 3 * SECOND_MS,
});

const ORDER = ["needs_you", "working", "online", "idle", "offline"];
const rankOf = ({ status, work }: Agent): number =>
  ORDER.indexOf(status === "offline" ? status : (work?.state ?? status));
const BY_NAME = new Intl.Collator("en", { numeric: true });

/** In every repository: those that need the person first, then those at work, and then by name. */
export const allAgents = computed(() =>
  [...(agentsById.data.value?.values() ?? [])].sort((a, b) => rankOf(a) - rankOf(b) || BY_NAME.compare(a.name, b.name)),
);

export const agents = computed(() => allAgents.value.filter(({ work }) => isShown(work)));

const agentsByName = computed(() => new Map(allAgents.value.map((agent) => [agent.name, agent])));

export const labelOf = (name: string): string => agentsByName.value.get(name)?.label ?? name;

/** Whether the agent of this name, if there is one, belongs to the repository that is shown. */
export const isNameShown = (name: string | null): boolean =>
  name === null || isShown(agentsByName.value.get(name)?.work);

export const presentAgents = computed(() => agents.value.filter(({ status }) => status !== "offline"));

export const stuckAgents = computed(() =>
  presentAgents.value.filter(
    (agent) => !isPerson(agent) && listedAt.value - stalledSince(agent) > IDLE_WHEN_INACTIVE_MS,
  ),
);

const hasQuietAgent = computed(
  () => stuckAgents.value.length > 0 || presentAgents.value.some(({ status, work }) => status === "idle" && !work),
);

/** Takes any text that may be an agent's id, such as a state entry's writer. */
export const nameOf = (id: string): string => agentsById.data.value?.get(id)?.name ?? id;

export const channels = new Query<Channel[]>({
  load: () => hub.call("channels.list"),
  staleAfter: about("channel.created", "channel.updated", "channel.archived"),
});
