// Each event as a sentence, for `signalbox tail`.
import { EVENTS } from "../schema/event-table.ts";
import type { EventData, EventType, HubEvent } from "../schema/events.ts";
import { describeConflict, describeIncident, describePlace, isNameless, shownName } from "../schema/work-words.ts";

type Agent = EventData["agent.updated"];

function describeActivity(agent: Agent): string {
  const { work, status, status_text } = agent;
  const doing = work?.title ?? status_text;
  const state = work ? `${work.state === "needs_you" ? "waiting" : work.state} in ${describePlace(work)}` : status;
  return `${shownName(agent)} is ${state}${doing ? `: ${doing}` : "."}`;
}

const CLAIM_ENDS = {
  released: "was released",
  expired: "expired",
  offline: "ended when it went offline",
  broken: "was broken",
  superseded: "was replaced",
};

const entry = ({ namespace, key }: EventData["state.deleted"]): string => `${namespace}/${key}`;
const packet = ({ task_id, role }: EventData["task.queued"]): string => `The task ${task_id} for ${role}`;

const SENTENCES: { [Type in EventType]?: (data: EventData[Type]) => string } = {
  "agent.registered": (agent) => `${shownName(agent)} came online.`,
  "agent.updated": describeActivity,
  "agent.offline": (agent) => `${shownName(agent)} went offline.`,
  "agent.needs_you": (agent) => `${shownName(agent)} needs you.`,
  "agent.stuck": (agent) => `${shownName(agent)} has made no progress for ten minutes.`,
  "agent.removed": ({ name }) => `${name} was removed.`,
  "message.edited": ({ id, from_name }) => `${from_name} edited message ${id}.`,
  "message.acked": ({ id }) => `Message ${id} was acknowledged.`,
  "message.reacted": ({ id }) => `The reactions to message ${id} changed.`,
  "message.deleted": ({ id }) => `Message ${id} was deleted.`,
  "message.read": ({ ids }) =>
    ids.length === 1 ? `Message ${ids} was read.` : `Messages ${ids.join(", ")} were read.`,
  "channel.created": ({ name }) => `#${name} was created.`,
  "channel.updated": ({ name }) => `#${name} was changed.`,
  "channel.archived": ({ name }) => `#${name} was archived.`,
  "state.changed": (data) => `${entry(data)} was set to ${JSON.stringify(data.value)}.`,
  "state.deleted": (data) => `${entry(data)} was deleted.`,
  "state.expired": (data) => `${entry(data)} expired.`,
  "feed.posted": ({ type, target, preview }) =>
    `The feed has a new ${type}: ${[target, preview].filter(Boolean).join(", ")}`,
  "claim.acquired": ({ agent, resources }) => `${agent} claimed ${resources.join(", ")}.`,
  "claim.updated": ({ agent, resources }) => `${agent} still holds ${resources.join(", ")}.`,
  "claim.released": ({ agent, resources, cause }) =>
    `${agent}'s claim on ${resources.join(", ")} ${CLAIM_ENDS[cause]}.`,
  "claim.waiting": ({ agent, resources }) => `${agent} waits for ${resources.join(", ")}.`,
  "claim.wait_ended": ({ agent, resources }) => `${agent} stopped waiting for ${resources.join(", ")}.`,
  "claim.deadlock": ({ agents }) => `${agents.join(" and ")} were waiting for each other, so one was refused.`,
  "work.changed": ({ repository, files }) =>
    `${isNameless(repository) ? "A working tree" : `A tree of ${repository}`} has ${files} unmerged file${files === 1 ? "" : "s"}.`,
  "work.conflict": (conflict) => `${describeConflict(conflict)}.`,
  "work.conflict_ended": ({ path }) => `${path} no longer conflicts.`,
  "work.incident": (incident) => `${describeIncident(incident)}.`,
  "backlog.changed": ({ id, state }) => `The task ${id} is now ${state}.`,
  "backlog.offered": ({ id, agent }) => `The task ${id} was offered to ${agent}.`,
  "rule.fired": ({ name }) => `The rule ${name} fired.`,
  "rule.failed": ({ name, error }) => `The rule ${name} failed: ${error}`,
  "task.queued": (task) => `${packet(task)} is queued.`,
  "task.started": (task) => `${packet(task)} was taken by ${task.worker}.`,
  "task.retrying": (task) => `${packet(task)} will be tried again: ${task.error}`,
  "task.finished": (task) => `${packet(task)} ended as ${task.state}.`,
  "task.dead_lettered": (task) => `${packet(task)} has used up its attempts: ${task.error}`,
};

/** A rarer event gets its line from the reference, and the name of what it is about. */
export function describeEvent({ type, data }: HubEvent): string {
  const describe = SENTENCES[type] as ((data: unknown) => string) | undefined;
  if (describe) return describe(data);
  // A newer hub may send types that this command does not know.
  const meaning = EVENTS[type]?.[0] ?? `The hub sent ${type}.`;
  return "name" in data ? `${data.name}: ${meaning}` : meaning;
}
