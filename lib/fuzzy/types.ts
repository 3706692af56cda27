// Apart from results.ts, whose declarations name the WASM bindings, which a package's types cannot resolve.

/** A candidate that matches. */
export interface MatchResult {
  id: number;
  value: string;
  /** Above 0 and at most 1. Higher is better. */
  score: number;
  /** With `recordMatchIndexes`: where each matched character begins in `value`, in rising order. */
  matchIndexes?: number[];
}

/** The candidates that match, best first, in two arrays of one length. */
export interface MatchIds {
  ids: Uint32Array;
  scores: Float32Array;
}
