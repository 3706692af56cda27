import { Refusal } from "../../schema/errors.ts";
import { RESOURCE_LIMITS } from "./limits.ts";

/** The work that is left for one call. Counted, not timed: a Worker's clock stands still while it computes. */
export class WorkBudget {
  #left: number = RESOURCE_LIMITS.steps;

  spend(steps: number): void {
    this.#left -= steps;
    if (this.#left >= 0) return;
    const advice = "Give fewer resources, or globs that start with a folder and have fewer wildcards.";
    throw new Refusal("VALIDATION_ERROR", `Comparing these with the live claims is over the limit of work. ${advice}`);
  }
}
