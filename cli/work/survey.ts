// What has changed and what will conflict in a repository now: on this machine by looking, elsewhere by asking the hub.
import { relative, sep } from "node:path";
import type { Client } from "../../lib/client/index.ts";
import { authorRows, type WorkChange, type WorkConflict } from "../../schema/work.ts";
import type { Journal } from "../tree/journal.ts";
import { scanWithSubmodules, treesOf } from "../tree/journals.ts";
import { machineId } from "../tree/tree.ts";
import { unmergedChanges } from "../tree/unmerged.ts";
import { RepositoryState } from "./repository.ts";

export interface Survey {
  changes: WorkChange[];
  conflicts: WorkConflict[];
  /** Why the answer may be incomplete. */
  gaps: { journal?: string; hub?: string };
}

export async function survey(journal: Journal, client: Client): Promise<Survey> {
  const state = new RepositoryState();
  const gaps: Survey["gaps"] = {};
  const submodules = new Map<Journal, Journal[]>();
  const trees = await treesOf(journal);
  for (const each of trees) {
    // An agent's sandbox may only read the journal, which the hook before this command has brought up to date.
    const scanned = await scanWithSubmodules(each, (inner) => inner.scan()).catch((error: Error) => {
      gaps.journal = error.message;
      return [];
    });
    submodules.set(
      each,
      scanned.slice(1).map(([inner]) => inner),
    );
  }
  for (const each of trees.toReversed()) {
    await state.compare(each).catch((error: Error) => {
      gaps.journal = error.message;
    });
  }
  const changes: WorkChange[] = [];
  for (const { journal: each, place, changes: own } of state.trees.values()) {
    for (const inner of [each, ...(submodules.get(each) ?? [])]) {
      const prefix = inner === each ? "" : `${relative(each.tree.root, inner.tree.root).split(sep).join("/")}/`;
      const files = [...(inner === each ? own : await unmergedChanges(inner)).values()].sort((a, b) =>
        a.path < b.path ? -1 : 1,
      );
      for (const file of files)
        changes.push(...authorRows({ ...file, path: prefix + file.path, committed: file.isCommitted }, place));
    }
  }
  try {
    const repository = await journal.tree.repository();
    // An observer may not report, and still gets the rest.
    if (!gaps.journal) await state.report(client).catch(() => {});
    const [all, conflicts] = await Promise.all([
      client.call("work.changes", { repository }),
      client.call("work.conflicts", { repository }),
    ]);
    const isRemote = ({ machine }: { machine: string }): boolean => machine !== machineId();
    return {
      changes: [...changes, ...all.filter(isRemote)],
      conflicts: [...state.local, ...conflicts.filter(({ sides }) => sides.some(isRemote))],
      gaps,
    };
  } catch (error) {
    return { changes, conflicts: state.local, gaps: { ...gaps, hub: (error as Error).message } };
  }
}
