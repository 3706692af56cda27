import { Refusal } from "../../../schema/errors.ts";
import { Actions, Condition, RULE_LIMITS, type Rule, type ruleOperations } from "../../../schema/rules.ts";
import { rules } from "../../../schema/tables/workspace/rules.ts";
import type { Change } from "../../kernel/event-log.ts";
import type { CleanUp, Context, Feature, Handlers, OldRecord } from "../../kernel/feature.ts";
import { rowsOf } from "../../kernel/sections.ts";
import { speakerName } from "./actions.ts";
import { eventAddress } from "./condition.ts";
import { tryRules } from "./dry-run.ts";
import { authorshipOf, requireInCharge, requireRule, requireSound, visibleRules } from "./editing.ts";
import { fireRules } from "./firing.ts";
import { type RuleRow, Rules, toRule } from "./rules.ts";
import { removeAllWebhooks, webhookDeadline, webhookHandlers } from "./webhooks.ts";

function update(ctx: Context, row: RuleRow, changes: Parameters<Rules["update"]>[1]): Rule {
  ctx.use(Rules).update(row, { ...changes, version: ctx.nextSeq });
  ctx.emit("rule.updated", { id: row.id, name: row.name });
  return toRule(row);
}

function remove(ctx: Context, row: RuleRow): void {
  ctx.use(Rules).remove(row);
  ctx.emit("rule.deleted", { id: row.id, name: row.name });
}

const handlers: Handlers<typeof ruleOperations> = {
  "rules.create"(ctx, { name, when, then, enabled, agent, replace }) {
    const rules = ctx.use(Rules);
    const draft = { name, condition: when, actions: then, ...authorshipOf(ctx, agent) };
    requireSound(ctx, draft);
    const known = rules.find(name);
    if (known?.name === name && replace)
      return update(ctx, requireInCharge(ctx, known), { ...draft, enabled, error: null });
    if (known) throw new Refusal("CONFLICT", `There is a rule "${name}". Choose another name, or replace it.`);
    if (rules.all().length >= RULE_LIMITS.rules) {
      throw new Refusal("VALIDATION_ERROR", `The limit of ${RULE_LIMITS.rules} rules is reached. Remove some.`);
    }
    const { nextSeq: seq, now: createdAt } = ctx;
    const id = crypto.randomUUID();
    const row = rules.add({
      ...draft,
      seq,
      id,
      enabled,
      version: seq,
      createdAt,
      fired: 0,
      firedAt: null,
      error: null,
    });
    ctx.emit("rule.created", { id, name });
    return toRule(row);
  },

  "rules.list": (ctx) => visibleRules(ctx).map(toRule),
  "rules.try": tryRules,

  "rules.update"(ctx, { rule, when, then, enabled, expected_version, agent }) {
    const row = requireInCharge(ctx, requireRule(ctx, rule));
    if (expected_version !== undefined && expected_version !== row.version) {
      throw new Refusal("CONFLICT", `The rule "${row.name}" has changed since. Read it again.`, {
        current: toRule(row),
      });
    }
    const switched = { enabled: enabled ?? row.enabled };
    if (!when && !then && agent === undefined) return update(ctx, row, switched);
    const authorship = authorshipOf(ctx, agent);
    if (authorship.author === row.author) authorship.agentName ??= row.agentName;
    const draft = { name: row.name, condition: when ?? row.condition, actions: then ?? row.actions, ...authorship };
    requireSound(ctx, draft);
    return update(ctx, row, { ...draft, ...switched, error: null });
  },

  "rules.delete"(ctx, { rule }) {
    remove(ctx, requireInCharge(ctx, requireRule(ctx, rule)));
    return { deleted: true };
  },
};

function onEvent(ctx: Context, change: Change): void {
  fireRules(ctx, change);
  if (change.type !== "identity.revoked") return;
  for (const row of ctx.use(Rules).all()) if (row.author === change.data.id) update(ctx, row, { enabled: false });
}

/** Rules are set-up, not history: they outlive retention and the agents that made them. */
function cleanUp(ctx: Context, scope: CleanUp): Record<string, number> {
  const rows = scope.kind === "all" ? ctx.use(Rules).all() : [];
  for (const row of rows) ctx.use(Rules).remove(row);
  if (scope.kind === "all") removeAllWebhooks(ctx);
  return rows.length > 0 ? { rules: rows.length } : {};
}

/** A rule needs the agents that it acts as and sends to, and the role that it dispatches to. */
function needs(ctx: Context, { kind, id, name }: OldRecord): boolean {
  const namedBy = (row: RuleRow): (string | null | undefined)[] =>
    kind === "agent"
      ? [speakerName(ctx, row), row.actions.send?.to, row.actions.task?.to]
      : kind === "role"
        ? [row.actions.dispatch?.target]
        : [];
  return ctx
    .use(Rules)
    .all()
    .flatMap(namedBy)
    .some((reference) => reference === id || reference === name);
}

const ruleSection = {
  ...rowsOf("rules", rules, { identities: ["author"], checks: { condition: Condition, actions: Actions } }),
  proofs: [rules.version],
  positions: [rules.seq],
  maxRows: RULE_LIMITS.rules,
};

export const rulesFeature: Feature = {
  handlers: { ...handlers, ...webhookHandlers },
  deadlines: [webhookDeadline],
  sections: [ruleSection],
  onEvent,
  waitsFor: (ctx, type) => ctx.use(Rules).watching(eventAddress(type)).length > 0,
  needs,
  cleanUp,
};
