import type { Client } from "../../lib/client/index.ts";
import type { InputOf } from "../../schema/operations.ts";
import { WORK_LIMITS } from "../../schema/work.ts";
import { within } from "../hooks/within.ts";
import type { Journal } from "../tree/journal.ts";
import { machineId } from "../tree/tree.ts";
import { placeOf } from "./repository.ts";

const ANSWER_WITHIN_MS = 3000;

/** The agent of `doctor`'s made-up session. The same each time, so that the hub does not fill up with them. */
export const trialAgent = (): string => `doctor-${machineId().slice(0, 6)}`;

export type IncidentFacts = Omit<InputOf<"work.record">, "repository" | "folder" | "branch" | "files">;

/** Adds an event to the feed. The journal needs no hub, so one that is away only misses the event. */
export async function recordIncident(
  client: Client | undefined,
  journal: Journal,
  facts: IncidentFacts,
): Promise<void> {
  try {
    const { repository, folder, branch } = await placeOf(journal);
    const all = [...new Set(facts.paths)];
    const paths = all.slice(0, WORK_LIMITS.eventPaths).map((path) => path.toWellFormed());
    const others = [...new Set(facts.others)].slice(0, WORK_LIMITS.eventPaths);
    const input = { ...facts, repository, folder, branch, paths, others, files: all.length };
    if (client) await within(ANSWER_WITHIN_MS, client.call("work.record", input));
  } catch {
    // Nothing else depends on it.
  }
}
