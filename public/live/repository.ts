// The one switch that narrows every view.
import { computed } from "@preact/signals";
import { stored } from "./stored.ts";

/** Each tab has its own, so that two can show two repositories. Empty means all. */
export const chosenRepository = stored("repository", "sessionStorage");
chosenRepository.value = new URLSearchParams(location.search).get("repository") ?? chosenRepository.value;

export const repository = computed(() => chosenRepository.value || undefined);

/** What a view says, while one repository is chosen, of records that have none. */
export const sharedNote = (note = "Shared by all repositories"): string | undefined => repository.value && note;

/** What belongs to no repository concerns every one, as a claim on `deploy` does. */
export const isShown = (record: { repository?: string | null | undefined } | undefined): boolean =>
  !repository.value || !record?.repository || record.repository === repository.value;
