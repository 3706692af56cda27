import type * as z from "zod";
import { Refusal } from "../../../schema/errors.ts";
import type { ruleOperations } from "../../../schema/rules.ts";
import type { Context } from "../../kernel/feature.ts";
import { checkRole } from "../mailman/intake.ts";
import { Entries } from "../state/entries.ts";
import { asAuthor, fillIn, packetOf, plansFor, reasonOfFailure } from "./actions.ts";
import { triggerOf } from "./condition.ts";
import { authorshipOf, type Draft, requireRule, requireSoundShape, visibleRules } from "./editing.ts";
import { judgeOf, type Transition } from "./transition.ts";

type Try = (typeof ruleOperations)["rules.try"];
type Outcome = z.output<Try["output"]>;

function candidates(ctx: Context, { rule, when, then }: z.output<Try["input"]>): Draft[] {
  if (!when && !then) {
    return rule === undefined ? visibleRules(ctx).filter(({ enabled }) => enabled) : [requireRule(ctx, rule)];
  }
  if (!when || !then) throw new Refusal("VALIDATION_ERROR", 'Give both "when" and "then", or neither.');
  const draft = { name: rule ?? "draft", condition: when, actions: then, ...authorshipOf(ctx) };
  requireSoundShape(draft);
  return [draft];
}

function rehearse(ctx: Context, rule: Draft, transition: Transition): Outcome["fired"][number] {
  let { actions } = rule;
  const error = reasonOfFailure(() => {
    actions = fillIn(actions, transition);
    for (const plan of plansFor(asAuthor(ctx, rule), rule, actions)) plan();
    return actions.dispatch && checkRole(ctx, packetOf(ctx, rule, actions.dispatch))?.message;
  });
  // biome-ignore lint/suspicious/noThenProperty: it is data, never a function
  return { name: rule.name, then: actions, error: error ?? null };
}

export function tryRules(ctx: Context, input: z.output<Try["input"]>): Outcome {
  const { namespace, key, value, previous = ctx.use(Entries).find(input)?.value ?? null } = input;
  const transition = { namespace, key, value, previous };
  const isFired = judgeOf(ctx, transition, ctx.nextSeq);
  const fired = candidates(ctx, input).filter(({ condition }) => isFired(triggerOf(condition)));
  return { fired: fired.map((rule) => rehearse(ctx, rule, transition)) };
}
