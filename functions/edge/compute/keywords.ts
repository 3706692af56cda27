import { createSearchEngine, type ParseOutput, type SearchEngineOptions } from "../../../lib/keywords/index.ts";
import { ParseRequest } from "../../../schema/compute.ts";
import { parseInput } from "../../../schema/input.ts";
import { refusingBadInput } from "../../common/bad-input.ts";
import { readFields } from "../body.ts";

export async function parseBody(request: Request): Promise<ParseOutput> {
  const { keywords, input, options } = parseInput(ParseRequest, await readFields(request));
  return refusingBadInput(() => {
    // The library takes a null option as an absent one.
    using engine = createSearchEngine(keywords, options as SearchEngineOptions | undefined);
    return engine.parse(input);
  });
}
