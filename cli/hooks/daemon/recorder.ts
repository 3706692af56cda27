// One agent's part in the journal: its turns, its calls, and what it has read.
import { join } from "node:path";
import type { Lines } from "../../tree/access.ts";
import type { Call } from "../../tree/calls.ts";
import { followHead, type Moved } from "../../tree/commits.ts";
import { JOURNAL_LIMITS } from "../../tree/files.ts";
import type { Journal, Scan } from "../../tree/journal.ts";
import { isPresent, journalAt, type Located, scanWithSubmodules } from "../../tree/journals.ts";
import type { Version } from "../../tree/log.ts";
import { Ownership } from "../../tree/ownership.ts";
import { namedBy, type Plan } from "../../tree/plan.ts";
import { closeSession, readSession, type Session, saveSession } from "../../tree/sessions.ts";
import { blobId, readContent, statFile } from "../../tree/store.ts";

/** Files whose reading is remembered, for each agent and tree. The oldest are forgotten. */
const MAX_READS = 5000;
const MAX_PARTS = 50;

export interface Read {
  /** The time of the journal's last version then. */
  at: number;
  /** What it held, if another's change may not have been recorded yet. */
  blob?: string | undefined;
  /** The time of the last version that was read whole, or that a refusal has shown. */
  wholeAt: number;
  /** The parts that were read since the file last changed. */
  parts: Lines[];
  /** It knows the file only from a refusal, so what it then overwrites is still told of. */
  isWarned?: boolean;
  /** The agent has been told that it has changed since. */
  isStale: boolean;
}

/** What a call has done in one tree. */
export interface Result {
  journal: Journal;
  /** All versions since the call began, also those that other hooks have recorded meanwhile. */
  versions: Version[];
  floods: string[];
  moved?: Moved | undefined;
}

export class Recorder {
  readonly #agent: string;
  readonly session: Omit<Session, "savedAt">;
  readonly journals = new Set<Journal>();
  readonly #reads = new Map<Journal, Map<string, Read>>();
  #saved = "";

  constructor(agent: string) {
    this.#agent = agent;
    const { pid, turnAt = null, title = null, cursors = {}, told = [] } = readSession(agent) ?? {};
    this.session = { pid, turnAt, title, cursors, told };
  }

  /** Writes the session if it has changed. */
  save(): void {
    const text = JSON.stringify(this.session);
    if (text !== this.#saved) saveSession(this.#agent, this.session);
    this.#saved = text;
  }

  close(): void {
    closeSession(this.#agent);
    this.#saved = "";
  }

  enter(journal: Journal): void {
    this.journals.add(journal);
    journal.log.catchUp();
    this.session.cursors[journal.tree.id] ??= journal.log.lastAt;
  }

  /** Ends the calls that had no hook after them, as one that the user declined has none. */
  async endOpenCalls(
    cwd: string,
    { except, background }: { except?: string; background?: boolean } = {},
  ): Promise<void> {
    const here = journalAt(cwd);
    if (here) this.enter(here);
    const isMeant = ({ agent, id, kind }: Call): boolean =>
      agent === this.#agent && id !== except && (kind !== "background" || background === true);
    for (const journal of this.journals) {
      if (journal === here || isPresent(journal)) await journal.abandon(isMeant);
      // A tree that the present call has removed is still to be told of.
      else if (except === undefined) this.journals.delete(journal);
    }
  }

  /** Records what the person has done in these trees and their submodules. */
  async scan(journals: readonly Journal[]): Promise<Map<Journal, Scan>> {
    const scans = new Map<Journal, Scan>();
    for (const journal of journals) {
      if (scans.has(journal)) continue;
      const scan = (each: Journal): Promise<Scan> => {
        this.enter(each);
        return each.scan();
      };
      for (const [each, result] of await scanWithSubmodules(journal, scan)) scans.set(each, result);
    }
    return scans;
  }

  /** Records the files that an edit names, as they are before it. */
  async noteBefore(plan: Plan): Promise<void> {
    for (const journal of plan.journals) {
      this.enter(journal);
      await journal.note(this.#callOf(plan, journal, "", "edit").paths);
    }
  }

  async begin(plan: Plan, journals: Iterable<Journal>, id: string, kind: Call["kind"]): Promise<void> {
    for (const journal of journals) {
      const head = kind === "shell" ? ((await journal.tree.head()) ?? "") : undefined;
      journal.begin({ ...this.#callOf(plan, journal, id, kind), head, after: journal.log.lastAt });
    }
  }

  /** The call as it began or else, if its first hook went unheard or another has ended it, as it is now told. */
  #finishing(plan: Plan, journal: Journal, id: string, kind: Call["kind"]): Call {
    this.enter(journal);
    return (
      journal.calls.find((call) => call.id === id) ?? {
        ...this.#callOf(plan, journal, id, kind),
        after: journal.log.lastAt,
      }
    );
  }

  async finishEdit(plan: Plan, id: string): Promise<Result[]> {
    const results: Result[] = [];
    for (const journal of plan.journals) {
      const call = this.#finishing(plan, journal, id, "edit");
      await journal.note(call.paths, call);
      results.push({ journal, versions: journal.log.since(call.after ?? 0), floods: [] });
    }
    this.#noteReplaced(plan);
    return results;
  }

  async finishCommand(plan: Plan, id: string, hasFailed: boolean): Promise<Result[]> {
    const begun = [...this.journals].filter((journal) => journal.calls.some((call) => call.id === id));
    const results = new Map<Journal, Result>();
    const finish = async (journal: Journal): Promise<Scan> => {
      const call = this.#finishing(plan, journal, id, "shell");
      // Another scan may come between this one and the command that goes on, and must not take its work for the person's.
      if (plan.inBackground)
        journal.begin({
          id: `${this.#agent} background`,
          agent: this.#agent,
          kind: "background",
          paths: [],
          expected: [],
        });
      const scan = await journal.scan(call);
      const moved = await followHead(journal, call);
      // In a sandbox the command itself cannot write to the journal.
      if (!hasFailed && call.adopts?.length) adoptIfFree(journal, this.#agent, call.adopts);
      results.set(journal, { journal, versions: journal.log.since(call.after ?? 0), floods: scan.floods, moved });
      return scan;
    };
    for (const journal of new Set([...plan.journals, ...begun])) {
      if (!results.has(journal) && isPresent(journal))
        await scanWithSubmodules(journal, (each) => (results.has(each) ? each.scan() : finish(each)));
    }
    this.#noteReplaced(plan);
    return [...results.values()];
  }

  readOf({ journal, path }: Located): Read | undefined {
    return this.#reads.get(journal)?.get(path);
  }

  /** The time of the last version of a file that the agent knows whole. */
  seenAt(file: Located): number {
    const read = this.readOf(file);
    const same = read?.parts.length === 0 && file.journal.log.of(file.path).findLast(({ blob }) => blob === read.blob);
    return Math.max(read?.wholeAt ?? 0, same ? same.at : 0);
  }

  noteRead(file: Located, lines?: Lines): void {
    const { journal, path } = file;
    this.enter(journal);
    const reads = this.#reads.get(journal) ?? new Map<string, Read>();
    const known = reads.get(path);
    const at = journal.log.lastAt;
    const isUnchanged = known !== undefined && (journal.log.of(path).at(-1)?.at ?? 0) <= known.at;
    const parts = lines ? [...(isUnchanged ? known.parts : []), lines].slice(-MAX_PARTS) : [];
    const blob = journal.calls.some(({ agent }) => agent !== this.#agent) ? hashNow(file) : undefined;
    reads.delete(path);
    reads.set(path, { at, blob, wholeAt: lines ? (known?.wholeAt ?? 0) : at, parts, isStale: false });
    if (reads.size > MAX_READS) reads.delete(reads.keys().next().value as string);
    this.#reads.set(journal, reads);
  }

  /** An agent knows a file that it has written whole. That is no reason to tell it of later changes. */
  markSeen(file: Located, isWarned = false): void {
    const wasWatched = this.readOf(file)?.isStale === false;
    this.noteRead(file);
    Object.assign(this.readOf(file) as Read, { isStale: !wasWatched, isWarned });
  }

  #noteReplaced({ changes }: Plan): void {
    for (const { at, how, isGlob } of changes) if (at && how === "replace" && !isGlob) this.markSeen(at);
  }

  #callOf(plan: Plan, journal: Journal, id: string, kind: Call["kind"]): Call {
    const changes = plan.changes.filter(({ at }) => at?.journal === journal);
    const pathsIn = (files: Located[]): string[] =>
      files.filter((file) => file.journal === journal).map(({ path }) => path);
    const isKnowing = ({ how, at }: (typeof changes)[number]): boolean =>
      how === "edit"
        ? kind === "edit"
        : how === "replace" &&
          !this.readOf(at as Located)?.isWarned &&
          this.seenAt(at as Located) >= (journal.log.of(at?.path ?? "").at(-1)?.at ?? 0);
    return {
      id,
      agent: this.#agent,
      kind,
      paths: [...changes.flatMap(namedBy), ...pathsIn(plan.restores)],
      expected: [...changes.filter(isKnowing).flatMap(namedBy), ...pathsIn(plan.restores)],
      adopts: pathsIn(plan.adopts),
      commits: plan.git.some((each) => each.journal === journal && each.words[0] === "commit"),
    };
  }
}

function adoptIfFree(journal: Journal, agent: string, paths: string[]): void {
  const ownership = new Ownership(journal, agent);
  ownership.adopt(ownership.uncommittedIn(paths).filter((path) => ownership.writersOf(path).length === 0));
}

function hashNow({ journal, path }: Located): string | undefined {
  const file = join(journal.tree.root, path);
  const state = statFile(file);
  const bytes = state && state.size <= JOURNAL_LIMITS.fileBytes ? readContent(file, state.mode) : undefined;
  return bytes && blobId(bytes);
}
