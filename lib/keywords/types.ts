/** What counts as a match. */
export interface SearchEngineOptions {
  /** The most edits (Levenshtein) between a word and its keyword. Default: 2. */
  maxDistance?: number | undefined;
  /** The lowest score that counts, from 0 to 1. Default: 0.5. */
  minSimilarityScore?: number | undefined;
  /** Accepted and unused. */
  languageHint?: string | undefined;
}

/** One word of the input. */
export interface ParsedToken {
  /** The word as it was written. */
  raw: string;
  /** In lower case and without accents. */
  normalized: string;
}

/** How a word relates to its keyword: equal to it, its beginning, a part of it, or a few edits away. */
export type MatchStrategy = "exact" | "startsWith" | "contains" | "fuzzy" | "none";

/** The best keyword for one word. */
export interface MatchResult {
  token: ParsedToken;
  matched: boolean;
  /** Spelt as it was given; null without a match. */
  keyword: string | null;
  /** From 0, no match, to 1. */
  score: number;
  strategy: MatchStrategy;
}

/** All that was found in one input. */
export interface ParseOutput {
  input: string;
  /** Every word, in order. */
  tokens: ParsedToken[];
  /** One for each token. */
  matches: MatchResult[];
  /** Each matched keyword once, best first. */
  bestKeywords: string[];
}

/** A list of keywords, prepared for search. */
export interface SearchEngine extends Disposable {
  /** Cuts the text into words, and finds the best keyword for each. */
  parse(input: string): ParseOutput;
  /** A copy of the list as it was given. */
  getKeywords(): string[];
  /** Frees the memory now rather than after garbage collection. The engine cannot parse again. */
  dispose(): void;
}
