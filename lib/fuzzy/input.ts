/** Past any of these a call throws a `RangeError` and changes nothing. Lengths are those of JavaScript strings. */
export const FUZZY_LIMITS = Object.freeze({
  /** Candidates in one matcher. */
  candidates: 2_000_000,
  /** All values of one matcher together. */
  totalLength: 200_000_000,
  valueLength: 16_384,
  /** Also the limit of `rootPath`. */
  queryLength: 16_384,
  /** Weighings of a query character at a position, in one match. Only very repetitive text comes near it. */
  steps: 100_000_000,
});

/** How to match and rank. */
export interface MatcherOptions {
  /** Letters must have the same case. Default: false. */
  caseSensitive?: boolean | undefined;
  /** If the query has a capital, a letter in the wrong case costs most of the score. Default: false. */
  smartCase?: boolean | undefined;
  /** Keep only the best N. Default: 0, no limit. */
  maxResults?: number | undefined;
  /** The most characters to skip between two matched ones. Default: 0, no limit. */
  maxGap?: number | undefined;
  /** Add `matchIndexes` to each result. Default: false. */
  recordMatchIndexes?: boolean | undefined;
  /** Among equal scores, candidates nearer to this path come first. */
  rootPath?: string | undefined;
  /** Accepted and unused: matching runs on the calling thread. */
  numThreads?: number | undefined;
}

type Settings = { [Name in Exclude<keyof MatcherOptions, "numThreads">]-?: NonNullable<MatcherOptions[Name]> };

const MAX_UINT32 = 0xffff_ffff;

function requireWithin(limit: keyof typeof FUZZY_LIMITS, amount: number, what: string): void {
  if (amount > FUZZY_LIMITS[limit]) throw new RangeError(`${what} is ${amount}; the limit is ${FUZZY_LIMITS[limit]}.`);
}

export function requireText(name: string, text: string, limit: "valueLength" | "queryLength"): void {
  if (typeof text !== "string") throw new TypeError(`${name} must be a string.`);
  requireWithin(limit, text.length, `The length of ${name}`);
}

export function requireIds(ids: readonly number[]): void {
  if (!Array.isArray(ids)) throw new TypeError("ids must be an array of unsigned 32-bit integers.");
  for (let at = 0; at < ids.length; at++) {
    const id = ids[at];
    if (typeof id !== "number" || id >>> 0 !== id) {
      throw new TypeError(`ids[${at}] must be an integer from 0 to ${MAX_UINT32}.`);
    }
  }
}

/** Checks candidates that are to join `size` others of `textLength` characters, and gives their own length. */
export function requireCandidates(ids: readonly number[], values: readonly string[], size = 0, textLength = 0): number {
  requireIds(ids);
  if (!Array.isArray(values)) throw new TypeError("values must be an array of strings.");
  if (ids.length !== values.length) {
    throw new TypeError(`ids and values must have one length, not ${ids.length} and ${values.length}.`);
  }
  requireWithin("candidates", size + ids.length, "The number of candidates");
  let length = 0;
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (typeof value !== "string" || value.length > FUZZY_LIMITS.valueLength) {
      requireText(`values[${at}]`, value, "valueLength");
    }
    length += value.length;
  }
  requireWithin("totalLength", textLength + length, "The length of all values together");
  return length;
}

function readCount(name: string, count: number | undefined): number {
  if (count == null) return 0;
  if (typeof count !== "number") throw new TypeError(`${name} must be a number.`);
  if (!(count >= 0)) throw new RangeError(`${name} must be 0 or more, not ${count}.`);
  return Math.min(Math.floor(count), MAX_UINT32);
}

export function readOptions(options: MatcherOptions): Settings {
  if (typeof options !== "object" || options === null) throw new TypeError("options must be an object.");
  const rootPath = options.rootPath ?? "";
  requireText("rootPath", rootPath, "queryLength");
  return {
    caseSensitive: Boolean(options.caseSensitive),
    smartCase: Boolean(options.smartCase),
    maxResults: readCount("maxResults", options.maxResults),
    maxGap: readCount("maxGap", options.maxGap),
    recordMatchIndexes: Boolean(options.recordMatchIndexes),
    rootPath,
  };
}
