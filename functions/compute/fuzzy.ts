import { Matcher, type MatcherOptions } from "../../lib/fuzzy/index.ts";
import { Candidate, COMPUTE_LIMITS, type Matches, type MatchQuery, MatchRequest } from "../../schema/compute.ts";
import { Refusal } from "../../schema/errors.ts";
import { parseInput } from "../../schema/input.ts";
import { readLongList } from "./long-list.ts";
import { refusingBadInput } from "./refusing.ts";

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
  const most = Math.min(cap, Math.floor(COMPUTE_LIMITS.matchIndexes / indexesEach));
  const maxResults = Math.min(options?.maxResults || Number.POSITIVE_INFINITY, most + 1);
  // The library takes a null option as an absent one.
  const results = refusingBadInput(() => matcher.match(query, { ...(options as MatcherOptions), maxResults }));
  let room: number = COMPUTE_LIMITS.resultsLength;
  const end = results.findIndex(({ value }, at) => {
    room -= value.length;
    return room < 0 || at === most;
  });
  return end < 0 ? { results } : { results: results.slice(0, end), truncated: true };
}

export async function matchBody(request: Request): Promise<Matches> {
  using matcher = new Matcher();
  let count = 0;
  const fields = await readLongList(request, "candidates", COMPUTE_LIMITS.matchBytes, (items) => {
    const { ids, values } = readCandidates(items, count);
    count += items.length;
    if (count > COMPUTE_LIMITS.candidates) {
      const limit = COMPUTE_LIMITS.candidates.toLocaleString("en-US");
      throw new Refusal("VALIDATION_ERROR", `"candidates" is over the limit of ${limit} items. Store an index.`);
    }
    refusingBadInput(() => matcher.addCandidates(ids, values));
  });
  return match(matcher, parseInput(MatchRequest, fields), COMPUTE_LIMITS.results);
}
