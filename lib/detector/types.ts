// biome-ignore-all lint/suspicious/noTsIgnore: the import fails only for users without redux, so no error can be expected

// Redux infers a store's extensions only from its own `StoreEnhancer` alias, so a look-alike will not do.
// These comments reach the declarations: without redux the three types are `any`, and the rest still checks.
/** @ts-ignore */
import type { Dispatch, Store, StoreEnhancer } from "redux";

// biome-ignore lint/suspicious/noExplicitAny: code written for redux-detector leaves states and actions untyped
export type Untyped = any;

type Falsy = false | 0 | "" | null | undefined;

/** A pure function of a transition. Either state may be `undefined`. */
export type Detector<State = Untyped, Result = Untyped> = (prev: State | undefined, next: State | undefined) => Result;

/** An action, a list of actions, or anything falsy for none. */
// biome-ignore lint/suspicious/noConfusingVoidType: a detector need not return at all
export type Detected<Action = Untyped> = Action | readonly (Action | Falsy)[] | Falsy | void;

// Our own signatures spell these two out. Between different aliases, TypeScript infers the state of
// nested combinators as `undefined`.
/** A detector that gives the actions to dispatch. */
export type ActionsDetector<State = Untyped, Action = Untyped> = Detector<State, Detected<Action>>;

/** A detector that says whether a transition is of interest. */
export type ConditionDetector<State = Untyped> = Detector<State, boolean>;

/** Takes a value from a state. */
export type Selector<State = Untyped, Value = Untyped> = (state: State) => Value;

/** What the enhancer adds to a store. */
export interface DetectableStoreExt<State = Untyped> {
  /** Swaps the detector, and dispatches `@@detector/INIT`. */
  replaceDetector(nextDetector: ActionsDetector<State>): void;
}

/** A store that was made with the enhancer. */
export type DetectableStore<State = Untyped, Action extends { type: string } = Untyped> = Store<State, Action> &
  DetectableStoreExt<State>;

export type { StoreEnhancer };

/** The store, as a listener gets it. */
export interface DetectorListenerAPI<StoreDispatch = Dispatch, State = Untyped> {
  dispatch: StoreDispatch;
  getState(): State;
}

/** Hears how the dispatch of each detected action went. */
export interface DetectorListener {
  next?: ((result: Untyped, action: Untyped, api: DetectorListenerAPI) => void) | undefined;
  error?: ((error: Untyped, action: Untyped, api: DetectorListenerAPI) => void) | undefined;
}
