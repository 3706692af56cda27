// What the hooks have seen in the working trees.
import { computed } from "@preact/signals";
import type { Incident } from "../../schema/work.ts";
import { allAgents } from "./agents.ts";
import { hub } from "./hub.ts";
import { about, Query } from "./query.ts";
import { isShown, repository } from "./repository.ts";

const MAX_INCIDENTS = 200;

export const allTrees = new Query({ load: () => hub.call("work.trees"), staleAfter: about("work.changed") });

export const allConflicts = new Query({
  load: () => hub.call("work.conflicts"),
  staleAfter: about("work.conflict", "work.changed"),
});

export const allIncidents = new Query<Incident[]>({
  load: () => hub.call("work.incidents", { limit: MAX_INCIDENTS }),
  staleAfter: about("work.incident"),
});

export const trees = computed(() => (allTrees.data.value ?? []).filter(isShown));
export const conflicts = computed(() => (allConflicts.data.value ?? []).filter(isShown));
export const incidents = computed(() => (allIncidents.data.value ?? []).filter(isShown));

export const repositories = computed(() => {
  const records = [...allAgents.value.map(({ work }) => work), ...(allTrees.data.value ?? [])];
  return [...new Set([...records.map((each) => each?.repository), repository.value])]
    .flatMap((name) => name ?? [])
    .sort();
});
