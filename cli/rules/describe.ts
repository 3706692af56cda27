import type { Actions, Condition, Rule } from "../../schema/rules.ts";
import { DEFAULT_NAMESPACE } from "../../schema/state.ts";
import { oneLine } from "../output.ts";
import { timeInWords } from "../times.ts";

const quoted = (value: string | null): string => (value === null ? "absent" : JSON.stringify(oneLine(value, 80)));

const nameOf = ({ namespace = DEFAULT_NAMESPACE, key }: Pick<Condition, "namespace" | "key">): string =>
  `${namespace}/${key}`;

function describeCondition(condition: Condition): string {
  const { all, any, not, changed_to, changed_from, above, below, is } = condition;
  const inner = (part: Condition): string => (part.key ? describeCondition(part) : `(${describeCondition(part)})`);
  if (condition.event) return `${condition.event} happens`;
  if (not) return `not (${describeCondition(not)})`;
  if (all ?? any) return (all ?? any ?? []).map(inner).join(all ? " and " : " or ");
  const entry = nameOf(condition);
  if (changed_to !== undefined) return `${entry} turns ${quoted(changed_to)}`;
  if (changed_from !== undefined) return `${entry} stops being ${quoted(changed_from)}`;
  if (above !== undefined) return `${entry} goes above ${above}`;
  if (below !== undefined) return `${entry} goes below ${below}`;
  return is === undefined ? `${entry} changes` : `${entry} is ${quoted(is)}`;
}

export function describeActions({ set, send, dispatch, task, webhook }: Actions): string[] {
  return [
    set && `set ${nameOf(set)} to ${quoted(set.value)}`,
    send && `tell ${send.to ?? `#${send.channel}`} ${quoted(send.content)}`,
    dispatch && `dispatch ${oneLine(JSON.stringify(dispatch.payload ?? {}), 80)} to ${oneLine(dispatch.target)}`,
    task && `add the task ${quoted(task.text)}`,
    webhook && `call the webhook ${webhook.name}`,
  ].filter((text) => text !== undefined);
}

export function describeRule(rule: Rule): string {
  const marks = [
    !rule.enabled && "off",
    rule.agent && `as ${rule.agent}`,
    rule.last_fired_at && `fired ${rule.fired}×, last at ${timeInWords(rule.last_fired_at)}`,
  ].filter(Boolean);
  return [
    marks.length > 0 ? `${rule.name} (${marks.join("; ")})` : rule.name,
    `  when ${describeCondition(rule.when)}`,
    ...describeActions(rule.then).map((action) => `  then ${action}`),
    ...(rule.last_error ? [`  last failed: ${oneLine(rule.last_error, 200)}`] : []),
  ].join("\n");
}
