import type { Matcher, MatcherOptions } from "../../lib/fuzzy/index.ts";
import { Candidate, COMPUTE_LIMITS, type Matches, type MatchQuery } from "../../schema/compute.ts";
import { Refusal } from "../../schema/errors.ts";
import { refusingBadInput } from "./bad-input.ts";

/** Candidates as a matcher takes them. */
export interface Columns {
  ids: number[];
  values: string[];
}

/** Checks a part of a list of candidates that comes after `before` others. */
export function readCandidates(items: readonly unknown[], before: number): Columns {
  const columns: Columns = { ids: [], values: [] };
  for (const item of items) {
    const position = before + columns.ids.length;
    const { data, error } = Candidate.safeParse(item);
    if (error) {
      const [{ path = [], message = "" } = {}] = error.issues;
      throw new Refusal("VALIDATION_ERROR", `"${["candidates", position, ...path].join(".")}" ${message}.`);
    }
    columns.ids.push(typeof data === "string" ? position : data.id);
    columns.values.push(typeof data === "string" ? data : data.value);
  }
  return columns;
}

/** Matches, and cuts the answer to what fits in memory: `cap`, or fewer if they are long. */
export function match(matcher: Matcher, { query, options }: MatchQuery, cap: number): Matches {
  const indexesEach = options?.recordMatchIndexes ? query.length : 0;
  const max = Math.min(cap, Math.floor(COMPUTE_LIMITS.matchIndexes / indexesEach));
  const maxResults = Math.min(options?.maxResults || Number.POSITIVE_INFINITY, max + 1);
  // The library takes a null option as an absent one.
  const results = refusingBadInput(() => matcher.match(query, { ...(options as MatcherOptions), maxResults }));
  let room: number = COMPUTE_LIMITS.resultsLength;
  const end = results.findIndex(({ value }, at) => {
    room -= value.length;
    return room < 0 || at === max;
  });
  return end < 0 ? { results } : { results: results.slice(0, end), truncated: true };
}
