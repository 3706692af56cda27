export { RESOURCE_LIMITS } from "./limits.ts";
export { covers, findSharedPath, overlaps } from "./overlap.ts";
export { type LineRange, parseResource, type Resource, segmentCount } from "./parse.ts";
export { fromPasted } from "./pasted.ts";
export { ResourceIndex } from "./resource-index.ts";
export { WorkBudget } from "./work-budget.ts";
