// From a rule's `when`, which is data, to a detector.

import {
  changed,
  changedToFalsy,
  changedToTruthy,
  composeAnd,
  composeOr,
  type Detector,
  isTruthy,
} from "../../../lib/detector/index.ts";
import type { EventType } from "../../../schema/events.ts";
import type { Condition, RuleEvent } from "../../../schema/rules.ts";
import { type Address, DEFAULT_NAMESPACE } from "../../../schema/state.ts";

/** The shared state at one moment. Null is no entry. */
export type View = (address: Address) => string | null;
export type Trigger = Detector<View, boolean>;

interface Compiled {
  /** Whether it is met during a change. */
  holds: Trigger;
  /** Whether this change is what meets it. Some conditions can only ever stand by. */
  fires: Trigger | undefined;
}

const DECIMAL = /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?\s*$/i;

/** NaN, which is neither above nor below anything, for all that is no number. */
const numberIn = (value: string | null): number => (value !== null && DECIMAL.test(value) ? Number(value) : Number.NaN);

function testOf({ changed_to, is, above, below }: Condition): (value: string | null) => boolean {
  if (above !== undefined) return (value) => numberIn(value) > above;
  if (below !== undefined) return (value) => numberIn(value) < below;
  return (value) => value === (is === undefined ? changed_to : is);
}

/** An event counts as an entry that exists only for a moment, in a namespace that no real entry can have. */
export const eventAddress = (event: RuleEvent | EventType): Address => ({ namespace: "", key: event });

const addressOf = ({ namespace = DEFAULT_NAMESPACE, key = "", event }: Condition): Address =>
  event ? eventAddress(event) : { namespace, key };

function compileTest(condition: Condition, isNegated: boolean): Compiled {
  const address = addressOf(condition);
  const select = (view: View): string | null => view(address);
  const { changed_from } = condition;
  const isAnyChange = condition.changed || condition.event !== undefined;
  if (isAnyChange || changed_from !== undefined) {
    // These hold only at the moment of the change.
    const moment = isAnyChange ? changed(select) : changedToFalsy((view: View) => select(view) === changed_from);
    return isNegated
      ? { holds: (prev, next) => !moment(prev, next), fires: undefined }
      : { holds: moment, fires: moment };
  }
  const test = testOf(condition);
  const isMet = (view: View): boolean => test(select(view)) !== isNegated;
  return { holds: isTruthy(isMet), fires: condition.is === undefined ? changedToTruthy(isMet) : undefined };
}

/** A `not` is carried down to the tests, where it has a plain meaning for a change. */
function compile(condition: Condition, isNegated: boolean): Compiled {
  if (condition.not) return compile(condition.not, !isNegated);
  const parts = (condition.all ?? condition.any)?.map((part) => compile(part, isNegated));
  if (!parts) return compileTest(condition, isNegated);
  const needsAll = Boolean(condition.all) !== isNegated;
  const holds = (needsAll ? composeAnd<View> : composeOr<View>)(...parts.map((part) => part.holds));
  const triggers = parts.flatMap((part) => part.fires ?? []);
  // One change moves one entry, so `all` fires when the last of its parts comes true.
  return { holds, fires: triggers.length > 0 ? composeAnd(composeOr(...triggers), holds) : undefined };
}

/** Undefined if no change could fire it. */
export const triggerOf = (condition: Condition): Trigger | undefined => compile(condition, false).fires;

/** A condition, and all that are inside it. */
export function partsOf(condition: Condition): Condition[] {
  const inner = condition.all ?? condition.any ?? (condition.not ? [condition.not] : []);
  return [condition, ...inner.flatMap(partsOf)];
}

export const addressesIn = (condition: Condition): Address[] =>
  partsOf(condition)
    .filter(({ key, event }) => (key ?? event) !== undefined)
    .map(addressOf);

/** No namespace holds a line break. */
export const keyOf = ({ namespace, key }: Address): string => `${namespace}\n${key}`;
