import { BlurhashError } from "../../lib/blurhash/index.ts";
import { Refusal } from "../../schema/errors.ts";

/** Runs a library, and turns its complaints about the input into refusals. Fuzzy and keywords throw `RangeError`. */
export function refusingBadInput<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof BlurhashError || error instanceof RangeError)) throw error;
    const isTooLarge = error instanceof BlurhashError && error.code === "TOO_LARGE";
    throw new Refusal(isTooLarge ? "PAYLOAD_TOO_LARGE" : "VALIDATION_ERROR", error.message.replace(/\.?$/, "."));
  }
}
