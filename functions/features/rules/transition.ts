import type { Address } from "../../../schema/state.ts";
import type { Change } from "../../kernel/event-log.ts";
import type { Context } from "../../kernel/feature.ts";
import { Entries, type EntryRow } from "../state/entries.ts";
import { keyOf, type Trigger, type View } from "./condition.ts";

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
