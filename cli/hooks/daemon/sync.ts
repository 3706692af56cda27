// Keeps each repository's conflicts current, and tells the hub when a tree's changes have moved.
import type { Client } from "../../../lib/client/index.ts";
import { SECOND_MS } from "../../../schema/time.ts";
import type { Journal } from "../../tree/journal.ts";
import { closeJournal } from "../../tree/journals.ts";
import { machineId } from "../../tree/tree.ts";
import { type Drift, RepositoryState } from "../../work/repository.ts";
import { within } from "../within.ts";

/** A burst of new files is one report. Edits of files that are listed already wait longer, or for the turn's end. */
const REPORT_AFTER_MS = { outline: SECOND_MS, rest: 120 * SECOND_MS };
/** An edit waits this long to hear of a conflict with another machine. After that it is told at its next call. */
const HUB_COMPARES_WITHIN_MS = 2 * SECOND_MS;

/** An agent, as far as its connection is borrowed. */
interface Connected {
  readonly client: Client | undefined;
}

const ignore = (): undefined => undefined;

export class RepositorySync {
  readonly state = new RepositoryState();
  readonly agents = new Set<Connected>();
  readonly #timers = new Map<number, NodeJS.Timeout>();
  readonly #visited = new WeakSet<Journal>();
  #background: Promise<unknown> = Promise.resolve();

  /**
   * Compares a tree that has just been looked at with all others. `paths` are the files that it has changed.
   * The report is urgent while the agent holds a task, as that records what its agent has changed.
   */
  async update(journal: Journal, paths: readonly string[], isUrgent = false): Promise<void> {
    const contested = this.state.conflictsOf(journal.tree.id).map(({ path }) => path);
    await this.state.compare(journal, [...paths, ...contested]);
    this.#scanUnseenTrees();
    if (this.state.hasOtherMachines === false && !isUrgent)
      return this.#schedule(REPORT_AFTER_MS.outline, (drift) => drift === "outline");
    const reporting = this.flush((drift, isShared) => drift !== "content" || isShared);
    await within(HUB_COMPARES_WITHIN_MS, reporting).catch(ignore);
  }

  /** Reports now. What fails is tried again at the next hook, so a hub that is away costs no timer. */
  async flush(isDue?: (drift: Drift, isShared: boolean) => boolean): Promise<void> {
    const client = [...this.agents].find((agent) => agent.client)?.client;
    if (client && (await this.state.report(client, isDue).catch(ignore))) this.#schedule(REPORT_AFTER_MS.rest);
  }

  #schedule(ms: number, isDue?: (drift: Drift) => boolean): void {
    if (this.#timers.has(ms)) return;
    const timer = setTimeout(() => {
      this.#timers.delete(ms);
      void this.flush(isDue);
    }, ms);
    this.#timers.set(ms, timer.unref());
  }

  /** A worktree where no hook runs is looked at once, and no hook waits for that. */
  #scanUnseenTrees(): void {
    for (const { journal } of this.state.trees.values()) {
      if (journal.scannedAt > 0 || this.#visited.has(journal)) continue;
      this.#visited.add(journal);
      this.#background = this.#background
        .then(async () => {
          if (journal.scannedAt === 0) await journal.scan();
          await this.update(journal, []);
        })
        .catch(ignore);
    }
  }
}

const byRepository = new Map<string, RepositorySync>();

export async function syncOf(journal: Journal, agent: Connected): Promise<RepositorySync> {
  const repository = await journal.tree.repository();
  const sync = byRepository.get(repository) ?? new RepositorySync();
  byRepository.set(repository, sync);
  sync.agents.add(agent);
  return sync;
}

export const flushFor = (agent: Connected): Promise<unknown> =>
  Promise.all([...byRepository.values()].filter(({ agents }) => agents.has(agent)).map((sync) => sync.flush()));

/** Forgets the repositories that the agent was the last to work in. */
export function leaveAll(agent: Connected): void {
  for (const [repository, { agents, state }] of byRepository) {
    if (!agents.delete(agent) || agents.size > 0) continue;
    byRepository.delete(repository);
    for (const { journal } of state.trees.values()) closeJournal(journal);
  }
}

/** For when the hub may have lost what it was told, or events were missed. */
export function doubtAll(): void {
  for (const { state } of byRepository.values()) state.doubt();
}

export function listenForOtherMachines(client: Client): void {
  for (const type of ["work.conflict", "work.conflict_ended"] as const) {
    client.on(type, ({ data }) => byRepository.get(data.repository)?.state.hear(data, type === "work.conflict_ended"));
  }
  client.on("work.changed", ({ data }) => {
    const sync = data.machine === machineId() ? undefined : byRepository.get(data.repository);
    sync?.state.hearOfOtherMachine();
    // The hub has compared with what was last reported, which may be behind.
    void sync?.flush();
  });
  client.on("reset", doubtAll);
}
