// One repository's trees on this machine: their unmerged changes, their conflicts, and what the hub has been told.
import { join } from "node:path";
import type { Client } from "../../lib/client/index.ts";
import {
  conflictKey,
  conflictOf,
  conflictSide,
  WORK_LIMITS,
  type WorkChange,
  type WorkConflict,
} from "../../schema/work.ts";
import { findConflicts } from "../tree/conflicts.ts";
import { createQueue, type Journal } from "../tree/journal.ts";
import { journalAt, treesOf } from "../tree/journals.ts";
import { statFile } from "../tree/store.ts";
import { machineId } from "../tree/tree.ts";
import { type Change, unmergedChanges } from "../tree/unmerged.ts";
import { describeChanges } from "./report.ts";

export type Place = Pick<WorkChange, "folder" | "branch" | "repository" | "tree" | "machine">;

export interface TreeState {
  journal: Journal;
  place: Place;
  changes: Map<string, Change>;
}

/** How far a report is from what the hub has: not at all, in hashes, in line ranges, or in its files and authors. */
export type Drift = "none" | "content" | "ranges" | "outline";

interface Sent {
  outline: string;
  ranges: string;
  contents: Map<string, string | null>;
}

/** Text that the hub takes as one line. */
export const plainLine = (text: string): string => text.replace(/\p{Cc}/gu, " ").toWellFormed();

export async function placeOf({ tree }: Journal): Promise<Place> {
  const [repository, branch] = [await tree.repository(), await tree.branch()];
  return {
    folder: plainLine(tree.root),
    branch: branch && plainLine(branch).slice(0, 250),
    repository,
    tree: tree.id,
    machine: machineId(),
  };
}

/** The conflict with this tree as its first side. */
export const seenFrom = (tree: string, conflict: WorkConflict): WorkConflict =>
  conflict.sides[0]?.tree === tree
    ? conflict
    : conflictOf(conflict.repository, conflict.path, conflict.sides.toReversed(), conflict.certain);

const involves = ({ sides }: WorkConflict, tree: string): boolean => sides.some((side) => side.tree === tree);

export class RepositoryState {
  trees = new Map<string, TreeState>();
  /** Between trees on this machine, by git's verdict. */
  local: WorkConflict[] = [];
  /** With trees on other machines, as the hub last said. */
  remote: WorkConflict[] = [];
  /** Whether another machine has changes here. Undefined until the hub has been asked. */
  hasOtherMachines: boolean | undefined;
  readonly #sent = new Map<string, Sent>();
  /** For each tree, its files that another machine has changed too. */
  readonly #shared = new Map<string, Set<string>>();
  readonly #inOrder = createQueue();
  readonly #inReportOrder = createQueue();
  #mayHaveRemoved = true;

  conflictsOf(tree: string): WorkConflict[] {
    return [...this.local, ...this.remote]
      .filter((conflict) => involves(conflict, tree))
      .map((each) => seenFrom(tree, each));
  }

  /** Compares a tree with the repository's others. Given `paths`, their copies of these files are looked at afresh. */
  compare(journal: Journal, paths: readonly string[] = []): Promise<void> {
    return this.#inOrder(async () => {
      const states = new Map<string, TreeState>();
      for (const each of await treesOf(journal)) {
        try {
          if (each !== journal) await this.#refresh(each, paths);
          states.set(each.tree.id, { journal: each, place: await placeOf(each), changes: await unmergedChanges(each) });
        } catch (error) {
          // Another tree may be half made or half removed.
          if (each === journal) throw error;
        }
      }
      this.#mayHaveRemoved ||= [...this.trees.keys()].some((id) => !states.has(id));
      this.trees = states;
      const [ours, ...others] = states.values();
      if (!ours) return;
      const found: WorkConflict[] = [];
      for (const theirs of others) {
        for (const { path, sides } of await findConflicts(ours, theirs)) {
          const described = sides.map(({ change, lines }, at) =>
            conflictSide(
              change,
              (at === 0 ? ours : theirs).place,
              lines.map(({ first, last }) => [first, last]),
            ),
          );
          found.push(conflictOf(ours.place.repository, path.toWellFormed(), described));
        }
      }
      const isOthers = (conflict: WorkConflict): boolean =>
        conflict.sides.every(({ tree }) => tree !== journal.tree.id && states.has(tree));
      this.local = [...this.local.filter(isOthers), ...found];
    });
  }

  /** The hub has announced a conflict, or its end. */
  hear(conflict: WorkConflict, isOver: boolean): void {
    if (conflict.sides.every(({ machine }) => machine === machineId())) return;
    this.remote = [
      ...this.remote.filter((each) => conflictKey(each) !== conflictKey(conflict)),
      ...(isOver ? [] : [conflict]),
    ];
  }

  /** Another machine's changes have moved, so any file may now be shared with it. */
  hearOfOtherMachine(): void {
    this.hasOtherMachines = true;
    this.#shared.clear();
  }

  /** For when the hub may have lost what it was told, or events were missed. */
  doubt(): void {
    this.#sent.clear();
    this.#mayHaveRemoved = true;
  }

  /** Reports each tree whose drift `isDue` accepts, and says whether any other has drifted. */
  report(client: Client, isDue: (drift: Drift, isShared: boolean) => boolean = () => true): Promise<boolean> {
    return this.#inReportOrder(async () => {
      if (this.#mayHaveRemoved) await this.#removeLost(client);
      let isBehind = false;
      for (const state of this.trees.values()) isBehind = !(await this.#reportTree(client, state, isDue)) || isBehind;
      return isBehind;
    });
  }

  /** Nobody may be at work in another tree, so no hook has seen what the person has done there. */
  async #refresh(other: Journal, paths: readonly string[]): Promise<void> {
    const hasMoved = (path: string): boolean => {
      const seenAt = Math.max(other.scannedAt, other.log.of(path).at(-1)?.at ?? 0);
      const changedAt = statFile(join(other.tree.root, path))?.changedAt;
      return (
        seenAt > 0 && (changedAt === undefined ? Boolean(other.log.uncommitted.get(path)?.blob) : changedAt > seenAt)
      );
    };
    const moved = paths.filter(hasMoved);
    if (moved.length > 0) await other.note(moved);
  }

  async #removeLost(client: Client): Promise<void> {
    const known = await client.call("work.trees", {});
    const [first] = this.trees.values();
    this.hasOtherMachines = known.some(
      ({ machine, repository }) => machine !== machineId() && repository === first?.place.repository,
    );
    for (const { files: _, updated_at: __, ...place } of known) {
      const isLost =
        place.machine === machineId() && !this.trees.has(place.tree) && journalAt(place.folder)?.tree.id !== place.tree;
      if (isLost) await client.call("work.report", { ...place, files: [] });
    }
    for (const [id, { changes }] of this.trees) {
      if (changes.size === 0 && !known.some(({ tree }) => tree === id)) this.#sent.set(id, NOTHING);
    }
    this.#mayHaveRemoved = false;
  }

  /** Whether the hub is now up to date. */
  async #reportTree(
    client: Client,
    { journal, place, changes }: TreeState,
    isDue: (drift: Drift, isShared: boolean) => boolean,
  ): Promise<boolean> {
    const files = await describeChanges(journal, changes.values());
    const conflicts = this.local
      .filter((conflict) => involves(conflict, place.tree))
      .slice(0, MAX_REPORTED_CONFLICTS)
      .map((conflict) => seenFrom(place.tree, conflict))
      .map(({ path, lines, sides: [, other] }) => ({
        path,
        tree: other?.tree ?? "",
        lines,
        other_lines: other?.lines ?? [],
      }));
    const outline = files.map(({ path, authors, suspects, committed }) => [path, authors, suspects, committed]);
    const now: Sent =
      files.length === 0
        ? NOTHING
        : {
            outline: JSON.stringify([place, outline, conflicts.map(({ path, tree }) => path + tree).sort()]),
            ranges: JSON.stringify(
              files.map(({ base, hunks }) => [base, hunks?.map(({ start, removed }) => [start, removed])]),
            ),
            contents: new Map(files.map(({ path, content }) => [path, content])),
          };
    const sent = this.#sent.get(place.tree);
    const moved = [...now.contents].filter(([path, content]) => sent?.contents.get(path) !== content);
    const drift =
      sent?.outline !== now.outline
        ? "outline"
        : sent.ranges !== now.ranges
          ? "ranges"
          : moved.length > 0
            ? "content"
            : "none";
    if (drift === "none") return true;
    if (
      !isDue(
        drift,
        moved.some(([path]) => this.#shared.get(place.tree)?.has(path) ?? true),
      )
    )
      return false;
    const answer = await client.call("work.report", { ...place, files, conflicts });
    this.#sent.set(place.tree, now);
    this.#shared.set(place.tree, new Set(answer.shared));
    this.remote = [...this.remote.filter((conflict) => !involves(conflict, place.tree)), ...answer.conflicts];
    return true;
  }
}

const NOTHING: Sent = { outline: "", ranges: "", contents: new Map() };
/** More would not fit in a report beside its files. */
const MAX_REPORTED_CONFLICTS = WORK_LIMITS.conflicts / 5;
