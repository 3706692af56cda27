import { Matcher } from "../../../lib/fuzzy/index.ts";
import { COMPUTE_LIMITS, type Matches, MatchRequest } from "../../../schema/compute.ts";
import { Refusal } from "../../../schema/errors.ts";
import { parseInput } from "../../../schema/input.ts";
import { refusingBadInput } from "../../common/bad-input.ts";
import { match, readCandidates } from "../../common/fuzzy.ts";
import { readLongList } from "../../common/long-list.ts";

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
