// A rule as a sentence.
import type { Actions, Condition, RuleEvent } from "../../../schema/rules.ts";

const EVENT_WORDS: Record<RuleEvent, string> = {
  "report.bad": "a check turns bad",
  "report.ok": "a check recovers",
  "agent.needs_you": "an agent needs you",
  "agent.stuck": "an agent looks stuck",
  "work.conflict": "two trees conflict",
  "work.harmed": "uncommitted work is overwritten",
};

const quoted = (value: string): string => `“${value}”`;
const entryName = ({ namespace = "default", key }: Pick<Condition, "namespace" | "key">): string =>
  `${namespace}/${key}`;

function testWords({ changed_to, changed_from, above, below, is }: Condition): string {
  if (changed_to !== undefined) return changed_to === null ? "is removed" : `becomes ${quoted(changed_to)}`;
  if (changed_from !== undefined) return changed_from === null ? "is created" : `stops being ${quoted(changed_from)}`;
  if (is !== undefined) return is === null ? "is absent" : `is ${quoted(is)}`;
  if (above !== undefined) return `rises above ${above}`;
  return below === undefined ? "changes" : `falls below ${below}`;
}

export function conditionWords(condition: Condition, isInner = false): string {
  const { all, any, not } = condition;
  if (condition.event) return EVENT_WORDS[condition.event];
  if (not) return `not (${conditionWords(not)})`;
  const group = all ?? any;
  if (!group) return `${entryName(condition)} ${testWords(condition)}`;
  const words = group.map((inner) => conditionWords(inner, true)).join(all ? " and " : " or ");
  return isInner && group.length > 1 ? `(${words})` : words;
}

export const actionWords = ({ set, send, dispatch, task, webhook }: Actions): string =>
  [
    set && `set ${entryName(set)} to ${quoted(set.value)}`,
    send && `tell ${send.to ?? `#${send.channel}`} ${quoted(send.content)}`,
    dispatch && `send a task to ${dispatch.target}`,
    task && "add a task to the backlog",
    webhook && `call the webhook ${webhook.name}`,
  ]
    .filter(Boolean)
    .join(", and ");
