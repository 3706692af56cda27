// biome-ignore-all lint/suspicious/noThenProperty: a rule's `then` is data, never a function, so no promise mistakes it
import * as z from "zod";
import type { Agent } from "./agents.ts";
import { PRIORITIES } from "./backlog.ts";
import { AgentRef, ChannelRef, Deleted, label, Name, Reference, RepositoryName, Time, TtlSeconds } from "./fields.ts";
import { Packet } from "./mailman.ts";
import { Content, Importance } from "./messages.ts";
import { operation } from "./operation.ts";
import { type Address, DEFAULT_NAMESPACE, Key, Value } from "./state.ts";

export const RULE_LIMITS = {
  rules: 1_000,
  nameLength: 128,
  /** The conditions in one `when`, counting each `all`, `any` and `not` too. */
  conditions: 64,
  /** A rule's `when` and `then` as JSON. */
  length: 16_000,
  /** What the placeholders of one firing stand for. */
  filledLength: 200_000,
  /** Rules in a row, each fired by what the one before it has set. */
  depth: 8,
  /** All firings that one change leads to. */
  firings: 1_000,
} as const;

/** What a rule can watch besides state. `work.harmed` is one kind of `work.incident`, and the last two of `report.posted`. */
export const RULE_EVENTS = [
  "agent.needs_you",
  "agent.stuck",
  "work.conflict",
  "work.harmed",
  "report.bad",
  "report.ok",
] as const;
export type RuleEvent = (typeof RULE_EVENTS)[number];

export const ENTRY_TESTS = ["changed_to", "changed_from", "changed", "above", "below", "is"] as const;
const GROUPS = ["all", "any", "not"] as const;

/** Exactly one test of an entry, an event, or one of `all`, `any` and `not`. */
export interface Condition {
  namespace?: string | undefined;
  key?: string | undefined;
  changed_to?: string | null | undefined;
  changed_from?: string | null | undefined;
  changed?: true | undefined;
  above?: number | undefined;
  below?: number | undefined;
  is?: string | null | undefined;
  event?: RuleEvent | undefined;
  all?: Condition[] | undefined;
  any?: Condition[] | undefined;
  not?: Condition | undefined;
}

function faultIn(condition: Condition): string | undefined {
  const kinds = [...ENTRY_TESTS, "event", ...GROUPS] as const;
  if (kinds.filter((kind) => condition[kind] !== undefined).length !== 1) {
    return `must have exactly one of: ${kinds.join(", ")}`;
  }
  if (condition.event) {
    return (condition.key ?? condition.namespace) === undefined ? undefined : 'takes no "key" beside "event"';
  }
  const isGroup = GROUPS.some((group) => condition[group] !== undefined);
  if (!isGroup) return condition.key === undefined ? 'needs the "key" of the entry to watch' : undefined;
  return (condition.key ?? condition.namespace) === undefined
    ? undefined
    : 'takes "namespace" and "key" in its inner conditions, not beside them';
}

const ValueOrNone = Value.nullable().optional();

export const Condition: z.ZodType<Condition, Condition> = z
  .strictObject({
    namespace: Key.optional().describe('By default "default"'),
    key: Key.optional(),
    changed_to: ValueOrNone.describe("Null: the entry was deleted, or has expired"),
    changed_from: ValueOrNone.describe("Null: the entry is new"),
    changed: z.literal(true).optional(),
    above: z.number().optional(),
    below: z.number().optional(),
    is: ValueOrNone.describe("Must hold, but never fires the rule by itself"),
    event: z.enum(RULE_EVENTS).optional().describe("Fires on this event; `{{value}}` is a sentence about it"),
    all: z.lazy(() => z.array(Condition).min(1)).optional(),
    any: z.lazy(() => z.array(Condition).min(1)).optional(),
    not: z.lazy(() => Condition).optional(),
  })
  .superRefine((condition, issues) => {
    const fault = faultIn(condition);
    if (fault) issues.addIssue(fault);
  })
  .meta({ id: "Condition" });

export const Actions = z
  .strictObject({
    set: z
      .strictObject({ namespace: Key.optional(), key: Key, value: Value, ttl_seconds: TtlSeconds.optional() })
      .optional(),
    send: z
      .strictObject({
        to: AgentRef.optional(),
        channel: ChannelRef.optional(),
        content: Content,
        importance: Importance.optional(),
      })
      .refine(({ to, channel }) => (to === undefined) !== (channel === undefined), 'needs either "to" or "channel"')
      .optional(),
    dispatch: Packet.partial()
      .required({ target: true })
      .optional()
      .describe("A Mailman packet. Each firing gives it new ids"),
    task: z
      .strictObject({
        text: Content,
        paths: z.array(z.string()).optional(),
        to: AgentRef.optional(),
        priority: z.enum(PRIORITIES).optional(),
        repository: RepositoryName.optional(),
      })
      .optional()
      .describe("Adds a task to the backlog"),
    webhook: z
      .strictObject({ name: Name, text: Content.optional().describe("By default `{{value}}`") })
      .optional()
      .describe("Calls a webhook that an owner has added"),
  })
  .refine(
    (actions) => Object.values(actions).some(Boolean),
    'needs at least one of "set", "send", "dispatch", "task" and "webhook"',
  )
  .meta({ id: "Actions" });
export type Actions = z.output<typeof Actions>;

export const Rule = z
  .object({
    id: z.uuid(),
    name: z.string(),
    when: Condition,
    then: Actions,
    enabled: z.boolean(),
    version: z.int().describe("Rises with every change to the rule"),
    agent: z.string().nullable().describe("The agent as which it acts, if one made it"),
    created_at: Time,
    fired: z.int().describe("How often it has fired"),
    last_fired_at: Time.nullable(),
    last_error: z.string().nullable().describe("Why its last firing failed, if it did"),
  })
  .meta({ id: "Rule" });
/** Something that the hub does by itself when a condition is met. */
export type Rule = z.output<typeof Rule>;

const RuleName = z.string().trim().pipe(label(RULE_LIMITS.nameLength));
const RuleRef = Reference.describe("A rule's name or id");
const Author = AgentRef.optional().describe("The agent as which it acts; by default the calling one, if any");

export const ruleOperations = {
  "rules.create": operation({
    summary:
      "Make a rule: on a change of state or an event, set an entry, send a message or a task, or call a webhook.",
    routes: ["POST /api/rules"],
    access: "member",
    effect: "write",
    signedBy: "agent",
    status: 201,
    input: z.object({
      name: RuleName,
      when: Condition,
      then: Actions,
      enabled: z.boolean().default(true),
      agent: Author,
      replace: z.boolean().default(false).describe("Take the place of a rule of this name"),
    }),
    output: Rule,
  }),
  "rules.list": operation({
    summary: "List rules, in the order in which they fire.",
    routes: ["GET /api/rules"],
    access: "observer",
    effect: "read",
    input: z.object({}),
    output: z.array(Rule),
  }),
  "rules.try": operation({
    summary: "Tell which rules a change of state would fire, and what they would do. Nothing is changed.",
    routes: ["POST /api/rules/try"],
    access: "observer",
    effect: "read",
    input: z.object({
      namespace: Key.default(DEFAULT_NAMESPACE),
      key: Key,
      value: Value.nullable().describe("Null: the entry is deleted, or expires"),
      previous: ValueOrNone.describe("By default the entry's value now"),
      rule: RuleRef.optional().describe("Try only this rule, even if it is not enabled"),
      when: Condition.optional().describe("With `then`: try a rule that is not stored"),
      then: Actions.optional(),
    }),
    output: z.object({
      fired: z.array(
        z.object({
          name: z.string(),
          then: Actions.describe("With its placeholders filled in"),
          error: z.string().nullable().describe("Why it would fail"),
        }),
      ),
    }),
  }),
  "rules.update": operation({
    summary: "Change a rule, or switch it on or off. Whoever changes `when` or `then` becomes its author.",
    routes: ["PATCH /api/rules/:rule"],
    access: "member",
    effect: "write",
    signedBy: "agent",
    input: z.object({
      rule: RuleRef,
      when: Condition.optional(),
      then: Actions.optional(),
      enabled: z.boolean().optional(),
      expected_version: z.int().optional().describe("A CONFLICT unless the rule still has this version"),
      agent: Author,
    }),
    output: Rule,
  }),
  "rules.delete": operation({
    summary: "Remove a rule. Its author may, and owners.",
    routes: ["DELETE /api/rules/:rule"],
    access: "member",
    effect: "write",
    input: z.object({ rule: RuleRef }),
    output: Deleted,
  }),
};

type Named = Pick<Rule, "id" | "name">;
/** The entry whose change has set a rule off. For an event or a failed webhook, `namespace` is empty and `key` names it. */
type Trigger = Address;

export interface RuleEvents {
  "rule.created": Named;
  "rule.updated": Named;
  "rule.deleted": Named;
  "rule.fired": Named & Trigger;
  /** An action was refused. The others stand, and so does the change that fired the rule. */
  "rule.failed": Named & Trigger & { error: string };
  /** This rule was not run, as it was past a limit. `chain` names the rules that led to it, and then itself. */
  "rule.loop_stopped": Named & Trigger & { chain: string[]; limit: "depth" | "firings" };
  /** The hub's own rule: this agent is alive, but has written nothing for ten minutes. Raised once until it does. */
  "agent.stuck": Agent;
}
