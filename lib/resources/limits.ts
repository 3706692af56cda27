import { Refusal } from "../../schema/errors.ts";

/** Comparing two resources costs at most the product of their expanded lengths, so these bound it. */
export const RESOURCE_LIMITS = {
  /** Characters in a resource. */
  length: 1024,
  /** Segments in a path. */
  segments: 64,
  /** Characters in a segment: what file systems allow in a name. */
  segmentLength: 255,
  /** Patterns that the braces stand for. */
  alternatives: 64,
  /** Braces within braces. */
  nesting: 8,
  /** Characters in all of those patterns together. */
  expandedLength: 2048,
  /** The highest line number. */
  line: 1_000_000_000,
  /** The steps of all the searches for one call. */
  steps: 5_000_000,
} as const;

const QUOTED_LENGTH = 80;

/** Turns `resource` down. `fault` continues the sentence "The resource … ". */
export function refuse(resource: string, fault: string): never {
  const shown = resource.length > QUOTED_LENGTH ? `${resource.slice(0, QUOTED_LENGTH)}…` : resource;
  const quoted = JSON.stringify(shown).replace(/\p{Cc}/gu, "\uFFFD");
  throw new Refusal("VALIDATION_ERROR", `The resource ${quoted} ${fault}.`);
}
