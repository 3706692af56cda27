// What a person should look at: the agents that wait for them, and then the rest, worst first.
import { computed } from "@preact/signals";
import type { HubEvent } from "../../lib/client/index.ts";
import { LIMITS } from "../../schema/limits.ts";
import { HOUR_MS, MINUTE_MS, parseTime, SECOND_MS } from "../../schema/time.ts";
import {
  describeAuthor,
  describeIncident,
  describeLines,
  describePlace,
  shownName,
  unrepaired,
} from "../../schema/work-words.ts";
import { link } from "../shell/router.ts";
import { plural, some } from "../ui/format.ts";
import type { IconName } from "../ui/icon.tsx";
import { isNameShown, labelOf, lastActiveAt, presentAgents, stalledSince, stuckAgents } from "./agents.ts";
import { claimsByAgent, waits } from "./claims.ts";
import { clock, now } from "./clock.ts";
import { hub } from "./hub.ts";
import { ownName } from "./person.ts";
import { about, Query } from "./query.ts";
import { isShown } from "./repository.ts";
import { rules } from "./rules.ts";
import { failedTasks, queues } from "./tasks.ts";
import { conflicts, incidents } from "./work.ts";

const LONG_UNREAD_MS = 5 * MINUTE_MS;
/** Overwriting may have been meant, so it does not ask for attention for ever. */
const HARM_SHOWN_MS = HOUR_MS;

export interface Alert {
  tone: "bad" | "warn" | "accent";
  icon: IconName;
  text: string;
  detail: string;
  href: string;
  since?: number;
}

const changesMail = (event: HubEvent): boolean =>
  event.type === "message.sent"
    ? event.data.to_agent !== null
    : about("message.read", "message.deleted", "messages.", "agent.removed")(event);

export const unreadMail = new Query({
  async load() {
    const deliveries = await hub.call("messages.undelivered", { limit: LIMITS.pageSize });
    return deliveries.map((each) => ({ ...each, sentAt: now() - (each.unread_for_s ?? 0) * SECOND_MS }));
  },
  staleAfter: changesMail,
  spacingMs: 2 * SECOND_MS,
});

/** Mail grows old with no event, so it is looked over every few seconds. */
const coarseClock = computed(() => clock.value - (clock.value % (5 * SECOND_MS)));

const waitingAgents = (): Alert[] =>
  presentAgents.value.flatMap((agent) =>
    agent.work?.state === "needs_you"
      ? {
          tone: "warn",
          icon: "bell",
          text: `${shownName(agent)} needs you`,
          detail: `It waits for your answer in ${describePlace(agent.work)}${agent.work.title ? `: “${agent.work.title}”` : ""}`,
          href: link("/agents", { agent: agent.name }),
          since: lastActiveAt(agent),
        }
      : [],
  );

const lostWork = (): Alert[] =>
  unrepaired(incidents.value)
    .filter(({ created_at }) => coarseClock.value - parseTime(created_at) < HARM_SHOWN_MS)
    .map((incident) => ({
      tone: "bad",
      icon: "alert",
      text: describeIncident(incident, labelOf),
      detail: `It can be restored, in ${describePlace(incident)}`,
      href: link("/changes", { q: incident.paths[0] }),
      since: parseTime(incident.created_at),
    }));

const comingConflicts = (): Alert[] =>
  conflicts.value.map((conflict) => ({
    tone: "warn",
    icon: "changes",
    text: `${conflict.path} ${conflict.certain ? "will" : "may"} conflict (${describeLines(conflict)})`,
    detail: `Between ${conflict.sides.map((side) => `${describeAuthor(side.agent, labelOf)} on ${side.branch ?? side.folder}`).join(" and ")}`,
    href: link("/changes", { q: conflict.path }),
  }));

const silentAgents = (): Alert[] =>
  stuckAgents.value.map((agent) => {
    const held = claimsByAgent.value.get(agent.name)?.flatMap(({ resources }) => resources);
    return {
      tone: held ? "bad" : "warn",
      icon: "agents",
      text: `${shownName(agent)} looks stuck`,
      detail: held
        ? `It makes no progress, and still holds ${some(held)}`
        : (agent.work?.title ?? agent.status_text ?? "It is alive, but makes no progress"),
      href: link("/agents", { agent: agent.name }),
      since: stalledSince(agent),
    };
  });

const blockedClaims = (): Alert[] =>
  waits.value.map(({ waiter, claim }) => ({
    tone: "warn",
    icon: "claims",
    text: `${labelOf(waiter.agent)} is blocked by ${labelOf(claim.agent)}`,
    detail: `It waits for ${some(waiter.resources)}${claim.reason ? `, held for “${claim.reason}”` : ""}`,
    href: link("/claims", { resource: waiter.resources[0] }),
    since: parseTime(waiter.since),
  }));

const troubledQueues = (): Alert[] =>
  (queues.data.value ?? []).flatMap(({ name, dead, queued, workers }) => {
    const alert = { icon: "tasks", href: link("/tasks", { role: name }) } as const;
    const alerts: Alert[] = [];
    if (dead > 0)
      alerts.push({
        ...alert,
        tone: "bad",
        text: `${plural(dead, "dead letter")} for ${name}`,
        detail: "Every attempt failed. Read why, then retry or drop",
      });
    if (queued > 0 && workers.length === 0)
      alerts.push({
        ...alert,
        tone: "warn",
        text: `Nobody serves ${name}`,
        detail: `${plural(queued, "task")} in its queue`,
      });
    return alerts;
  });

const failedInBacklog = (): Alert[] =>
  (failedTasks.data.value ?? []).filter(isShown).map(({ id, text }) => ({
    tone: "bad",
    icon: "backlog",
    text: `The task ${id} failed`,
    detail: text,
    href: link("/backlog", { task: id }),
  }));

const failedRules = (): Alert[] =>
  (rules.data.value ?? []).flatMap(({ name, enabled, last_error }) =>
    enabled && last_error
      ? { tone: "bad", icon: "rules", text: `The rule ${name} failed`, detail: last_error, href: "/rules" }
      : [],
  );

function longUnreadMail(): Alert[] {
  const due = (unreadMail.data.value ?? []).filter(
    ({ name, sentAt }) => name === ownName.value || (isNameShown(name) && coarseClock.value - sentAt > LONG_UNREAD_MS),
  );
  return [...Map.groupBy(due, ({ name }) => name)].map(([name, mail]) => ({
    tone: name === ownName.value ? "accent" : "warn",
    icon: "messages",
    text:
      name === ownName.value
        ? `You have ${plural(mail.length, "unread message")}`
        : `${labelOf(name)} has not read ${plural(mail.length, "message")}`,
    detail: `From ${some([...new Set(mail.map(({ from_name }) => labelOf(from_name)))])}`,
    href: link("/messages", { with: name }),
    since: mail[0]?.sentAt,
  }));
}

const SEVERITY = { bad: 0, accent: 1, warn: 2 };

export const attention = computed(() => [
  ...waitingAgents(),
  ...[
    ...lostWork(),
    ...comingConflicts(),
    ...troubledQueues(),
    ...failedInBacklog(),
    ...failedRules(),
    ...blockedClaims(),
    ...silentAgents(),
    ...longUnreadMail(),
  ].sort((a, b) => SEVERITY[a.tone] - SEVERITY[b.tone]),
]);
