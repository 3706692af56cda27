import { toActions } from "./actions.ts";
import type { Detected, Detector, Selector, Untyped } from "./types.ts";

/** Runs the detectors from left to right, and lists their actions with the last detector's first. */
export function composeDetectors<State = Untyped, Action = Untyped>(
  ...detectors: Detector<State, Detected<NoInfer<Action>>>[]
): Detector<State, Action[]> {
  const faults = detectors.flatMap((detector, index) =>
    typeof detector === "function" ? [] : `argument ${index} is of type ${typeof detector}`,
  );
  if (faults.length > 0) throw new TypeError(`composeDetectors takes only functions, but ${faults.join(" and ")}.`);
  return (prev, next) =>
    detectors
      .map((detector) => toActions<Action>(detector(prev, next)))
      .reverse()
      .flat();
}

/**
 * Gives each detector the part of the state under its key, and lists their actions in key order.
 *
 * @example
 * const detector = combineDetectors({ user: userDetector, cart: cartDetector });
 */
export function combineDetectors<State = Untyped, Action = Untyped>(
  detectors: NoInfer<{ [Key in keyof State]?: Detector<State[Key], Detected<Action>> }>,
): Detector<State, Action[]> {
  return (prev, next) =>
    (Object.keys(detectors) as (keyof State)[]).flatMap((key) =>
      toActions<Action>(detectors[key]?.(prev ? prev[key] : undefined, next ? next[key] : undefined)),
    );
}

/**
 * Runs `detector` only on transitions that meet `condition`.
 *
 * @example
 * composeIf(changed((state) => state?.query), (_prev, next) => ({ type: "search", query: next.query }));
 */
export function composeIf<State = Untyped, Result = Untyped>(
  condition: Detector<State, unknown>,
  detector: Detector<State, Result>,
): Detector<State, Result | undefined> {
  return (prev, next) => (condition(prev, next) ? detector(prev, next) : undefined);
}

/** All conditions hold. With none it is false. */
export function composeAnd<State = Untyped>(...conditions: Detector<State, unknown>[]): Detector<State, boolean> {
  return (prev, next) => conditions.length > 0 && conditions.every((condition) => condition(prev, next));
}

/** Some condition holds. */
export function composeOr<State = Untyped>(...conditions: Detector<State, unknown>[]): Detector<State, boolean> {
  return (prev, next) => conditions.some((condition) => condition(prev, next));
}

/** Runs `detector` on what `select` takes from each state. */
export function mapDetector<State = Untyped, Part = Untyped, Result = Untyped>(
  select: Selector<State, Part | undefined>,
  detector: Detector<Part, Result>,
): Detector<State, Result> {
  return (prev, next) => detector(select(prev as State), select(next as State));
}

/** Types a chain of selectors: exactly up to three, loosely beyond. */
interface StateMapper {
  <State = Untyped>(): Detector<State, State | undefined>;
  <State = Untyped, A = Untyped>(a: Selector<State, A>): Detector<State, A>;
  <State = Untyped, A = Untyped, B = Untyped>(a: Selector<State, A>, b: Selector<A, B>): Detector<State, B>;
  <State = Untyped, A = Untyped, B = Untyped, C = Untyped>(
    a: Selector<State, A>,
    b: Selector<A, B>,
    c: Selector<B, C>,
  ): Detector<State, C>;
  <State = Untyped>(...selectors: Selector[]): Detector<State>;
}

const pipe = (state: unknown, selectors: Selector[]): unknown =>
  selectors.reduce((value, select) => select(value), state);

/** The previous state, piped through the selectors from left to right. */
export const mapPrevState: StateMapper =
  (...selectors: Selector[]): Detector =>
  (prev) =>
    pipe(prev, selectors);

/** The next state, piped through the selectors from left to right. */
export const mapNextState: StateMapper =
  (...selectors: Selector[]): Detector =>
  (_prev, next) =>
    pipe(next, selectors);
