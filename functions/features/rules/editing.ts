// Who may see and change a rule, and what makes one sound.
import { Refusal } from "../../../schema/errors.ts";
import { RULE_LIMITS } from "../../../schema/rules.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Context } from "../../kernel/feature.ts";
import { notFound } from "../../kernel/not-found.ts";
import { seesAny } from "../../kernel/rights.ts";
import { type Authorship, plansFor } from "./actions.ts";
import { partsOf, triggerOf } from "./condition.ts";
import { type RuleRow, Rules } from "./rules.ts";

export type Draft = Authorship & Pick<RuleRow, "name" | "condition" | "actions">;

/** The caller as a rule's author. An `agent` that exists is the calling one; any other is refused here. */
export function authorshipOf(ctx: Context, agent?: string): Authorship {
  const speaker = agent === undefined ? ctx.agent : ctx.use(Agents).require(agent);
  return { author: ctx.caller.identity, agentName: speaker?.name ?? null };
}

const isInCharge = ({ caller }: Context, row: RuleRow): boolean =>
  caller.role === "owner" || row.author === caller.identity;

/** A rule that sends a direct message holds its text, so it is as private as the message. */
export function visibleRules(ctx: Context): RuleRow[] {
  const isVisible = (row: RuleRow): boolean => {
    const to = row.actions.send?.to;
    return to === undefined || isInCharge(ctx, row) || seesAny(ctx.visibility, [ctx.use(Agents).find(to)?.id ?? ""]);
  };
  return ctx.use(Rules).all().filter(isVisible);
}

export function requireRule(ctx: Context, reference: string): RuleRow {
  const row = ctx.use(Rules).find(reference);
  const visible = visibleRules(ctx);
  if (row && visible.includes(row)) return row;
  throw notFound(
    "Rule",
    reference,
    visible.map(({ name }) => name),
  );
}

export function requireInCharge(ctx: Context, row: RuleRow): RuleRow {
  if (isInCharge(ctx, row)) return row;
  throw new Refusal(
    "FORBIDDEN",
    `The rule "${row.name}" is another identity's. Only its author and owners may change it.`,
  );
}

export function requireSoundShape({ condition, actions }: Draft): void {
  const refusal = (message: string): Refusal => new Refusal("VALIDATION_ERROR", message);
  if (JSON.stringify([condition, actions]).length > RULE_LIMITS.length) {
    throw refusal(`"when" and "then" are over the limit of ${RULE_LIMITS.length} characters of JSON.`);
  }
  if (partsOf(condition).length > RULE_LIMITS.conditions) {
    throw refusal(`"when" is over the limit of ${RULE_LIMITS.conditions} conditions.`);
  }
  if (!triggerOf(condition)) {
    throw refusal(
      'No change could fire this rule. "when" needs changed_to, changed_from, changed, above, below or event.',
    );
  }
}

/** A misspelt recipient is refused now, not at the moment when the rule matters. */
export function requireSound(ctx: Context, draft: Draft): void {
  requireSoundShape(draft);
  for (const plan of plansFor(ctx, draft, draft.actions)) plan();
}
