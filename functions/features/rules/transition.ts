import type { Agent } from "../../../schema/agents.ts";
import type { RuleEvent } from "../../../schema/rules.ts";
import type { Address } from "../../../schema/state.ts";
import { describeConflict, describeIncident, describePlace, shownName } from "../../../schema/work-words.ts";
import type { Change } from "../../kernel/event-log.ts";
import type { Context } from "../../kernel/feature.ts";
import { Entries, type EntryRow } from "../state/entries.ts";
import { eventAddress, keyOf, type Trigger, type View } from "./condition.ts";

/** One entry's change. Null is no entry. */
export interface Transition extends Address {
  previous: string | null;
  value: string | null;
}

export function transitionIn({ type, data, previous }: Change): Transition | undefined {
  if (type !== "state.changed" && type !== "state.deleted" && type !== "state.expired") return undefined;
  return {
    namespace: data.namespace,
    key: data.key,
    previous: (previous as EntryRow | undefined)?.value ?? null,
    value: type === "state.changed" ? data.value : null,
  };
}

/** It leaves out the agent's title, which is part of a prompt and must not reach a webhook unasked. */
const describeAgent = (agent: Agent, matter: string): string =>
  `${shownName(agent)} ${matter}${agent.work ? ` in ${describePlace(agent.work)}` : ""}`;

/** An event that rules can watch, as a change from nothing to a sentence about it. */
export function eventIn({ type, data }: Change): Transition | undefined {
  const told = (event: RuleEvent, words: string): Transition => ({
    ...eventAddress(event),
    previous: null,
    value: `${words}.`,
  });
  if (type === "agent.needs_you") return told(type, describeAgent(data, "needs you"));
  if (type === "agent.stuck") return told(type, describeAgent(data, "looks stuck"));
  if (type === "report.posted") {
    const words = `${data.check} ${data.status === "ok" ? "has recovered" : "is failing"}: ${data.message}`;
    return told(`report.${data.status}`, words.replace(/\.$/, ""));
  }
  if (type === "work.conflict") return told(type, describeConflict(data));
  return type === "work.incident" && data.kind === "harmed" ? told("work.harmed", describeIncident(data)) : undefined;
}

/**
 * The state just after the change numbered `seq`. The table may be further on, as when two entries expire
 * together; a rule that watches both would then fire for each.
 */
function viewAt(ctx: Context, seq: number): View {
  const { changes } = ctx.hub;
  const known = new Map<string, string | null>();
  for (let at = changes.length - 1; at >= 0 && (changes[at] as Change).seq > seq; at--) {
    const later = transitionIn(changes[at] as Change);
    if (later) known.set(keyOf(later), later.previous);
  }
  return (address) => {
    if (!known.has(keyOf(address))) known.set(keyOf(address), ctx.use(Entries).find(address)?.value ?? null);
    return known.get(keyOf(address)) ?? null;
  };
}

/** Gives the test of whether `transition`, as the change numbered `seq`, fires a trigger. */
export function judgeOf(ctx: Context, transition: Transition, seq: number): (trigger: Trigger | undefined) => boolean {
  let others: View | undefined;
  const viewWith =
    (value: string | null): View =>
    (address) => {
      if (address.key === transition.key && address.namespace === transition.namespace) return value;
      others ??= viewAt(ctx, seq);
      return others(address);
    };
  return (trigger) => trigger?.(viewWith(transition.previous), viewWith(transition.value)) ?? false;
}
