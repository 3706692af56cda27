import { RULE_LIMITS } from "../../../schema/rules.ts";
import type { Change } from "../../kernel/event-log.ts";
import type { Context } from "../../kernel/feature.ts";
import { asAuthor, fillIn, plansFor, reasonOfFailure } from "./actions.ts";
import { type RuleRow, Rules } from "./rules.ts";
import { eventIn, judgeOf, type Transition, transitionIn } from "./transition.ts";

/** How a change came about: the rules that led to it, and what all that stems from the first change shares. */
interface Cause {
  chain: readonly string[];
  cascade: { firings: number; wasStopped: boolean };
}

class Causes extends WeakMap<Change, Cause> {}

/** Each action stands or falls alone: a task that no worker takes must not silence the message about it. */
function act(ctx: Context, row: RuleRow, transition: Transition): string | undefined {
  return reasonOfFailure(() => {
    const author = asAuthor(ctx, row);
    const reasons = plansFor(author, row, fillIn(row.actions, transition)).flatMap(
      (plan) => reasonOfFailure(() => ctx.hub.transact(author, plan())) ?? [],
    );
    return reasons.join(" ") || undefined;
  });
}

function fire(ctx: Context, row: RuleRow, transition: Transition, { chain, cascade }: Cause): void {
  const { id, name } = row;
  const { namespace, key } = transition;
  const subject = { id, name, namespace, key };
  const shown = (type: string, preview: string) => ({ agentId: null, feed: { type, target: name, preview } });
  const cause = { chain: [...chain, name], cascade };

  if (chain.length >= RULE_LIMITS.depth || cascade.firings >= RULE_LIMITS.firings) {
    const limit = chain.length >= RULE_LIMITS.depth ? "depth" : "firings";
    const stop = { ...subject, chain: cause.chain, limit } as const;
    if (!cascade.wasStopped) ctx.emit("rule.loop_stopped", stop, shown("rule_loop", cause.chain.join(" → ")));
    cascade.wasStopped = true;
    return;
  }

  cascade.firings++;
  ctx.emit("rule.fired", subject, shown("rule", namespace ? `${namespace}/${key}` : key));
  const { changes } = ctx.hub;
  const before = changes.length;
  const error = act(ctx, row, transition);
  for (const change of changes.slice(before)) ctx.hub.memory.get(Causes).set(change, cause);
  if (error !== undefined) ctx.emit("rule.failed", { ...subject, error }, shown("rule_failed", error));
  ctx.use(Rules).noteFiring(id, ctx.now, error ?? null);
}

/** Runs the rules that a change fires, oldest first. What they change is heard next, in the same transaction. */
export function fireRules(ctx: Context, change: Change): void {
  const transition = transitionIn(change) ?? eventIn(change);
  if (!transition || transition.value === transition.previous) return;
  const watchers = ctx.use(Rules).watching(transition);
  if (watchers.length === 0) return;
  const isFired = judgeOf(ctx, transition, change.seq);
  const cause = ctx.hub.memory.get(Causes).get(change) ?? { chain: [], cascade: { firings: 0, wasStopped: false } };
  for (const { row } of watchers.filter(({ trigger }) => isFired(trigger))) fire(ctx, row, transition, cause);
}
