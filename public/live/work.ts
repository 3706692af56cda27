// What the hooks have seen in the working trees.
import { computed } from "@preact/signals";
import type { Incident } from "../../schema/work.ts";
import { isNameless, lastPart } from "../../schema/work-words.ts";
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

/** The folders that agents work in or that have changes, in every repository. */
export const allPlaces = computed(() => [
  ...allAgents.value.flatMap(({ work }) => work ?? []),
  ...(allTrees.data.value ?? []),
]);

export const repositories = computed(() =>
  [...new Set([...allPlaces.value.map((place) => place.repository), repository.value])]
    .flatMap((name) => name ?? [])
    .sort(),
);

/** A worktree's folder is usually named as the main one and more, so the shortest name is taken. */
function shortNameOf(name: string): string {
  if (!isNameless(name)) return lastPart(name);
  const folders = allPlaces.value.flatMap((place) => (place.repository === name ? lastPart(place.folder) : []));
  return folders.sort((a, b) => a.length - b.length)[0] ?? name;
}

const shortNames = computed(() => new Map(repositories.value.map((name) => [name, shortNameOf(name)])));

/** As short as tells it from the other repositories. */
export function repositoryLabel(name: string): string {
  const short = shortNames.value.get(name) ?? lastPart(name);
  const isTaken = [...shortNames.value].some(([other, label]) => other !== name && label === short);
  if (!isTaken) return short;
  return isNameless(name) ? `${short} (${name.slice(-6)})` : name;
}
