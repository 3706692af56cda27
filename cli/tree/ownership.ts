// What an agent may do to uncommitted work that is not its own.
import { isAmong } from "./calls.ts";
import { holdersOf, type Journal, revised } from "./journal.ts";
import type { Author, Version } from "./log.ts";
import { parentOf, Sessions, writersOf } from "./sessions.ts";

/** What a command does to uncommitted work. */
export type Threat = "discard" | "stash" | "commit";

export interface ForeignWork {
  path: string;
  /** An agent whose client is open. */
  agent: string;
  /** It has changed the file in a turn that still goes on. */
  isWriting: boolean;
}

/** A subagent works for its parent, which is often waiting for it, so the parent's work is not in its way. */
export const isOwnSide = (agent: Author, owner: string | undefined): boolean =>
  agent !== null &&
  owner !== undefined &&
  [agent, parentOf(agent)].some((name) => name?.toLowerCase() === owner.toLowerCase());

/** One look at whose work a tree's files hold, from the side of one agent. */
export class Ownership {
  readonly #journal: Journal;
  readonly #agent: Author;
  readonly #sessions = new Sessions();

  constructor(journal: Journal, agent: Author) {
    this.#journal = journal;
    this.#agent = agent;
    journal.log.catchUp();
  }

  /** The uncommitted files that are among `paths`, or lie in them. */
  uncommittedIn(paths: readonly string[]): string[] {
    const named = new Set(paths);
    const folders = paths.filter((path) => !this.#journal.log.uncommitted.has(path));
    return [...this.#journal.log.uncommitted.keys()].filter((path) => named.has(path) || isAmong(path, folders));
  }

  isOwn(path: string): boolean {
    return holdersOf(this.#journal.log.uncommitted.get(path)).some((author) => this.#isOwn(author));
  }

  /** The other open agents whose work the file holds, or may hold. */
  othersIn(path: string): ForeignWork[] {
    const { log } = this.#journal;
    const foreign = holdersOf(log.uncommitted.get(path)).filter((author) => !this.#isOwn(author));
    const owners = new Set(foreign.flatMap((author) => this.#sessions.ownerOf(author) ?? []));
    return Array.from(owners, (agent) => ({ path, agent, isWriting: this.#sessions.isWriting(agent, log.of(path)) }));
  }

  /** The work that stands against a threat to these files. A file that both have written, either may commit later. */
  against(threat: Threat, paths: readonly string[]): ForeignWork[] {
    return this.uncommittedIn(paths).flatMap((path) =>
      this.othersIn(path).filter(({ isWriting }) => threat !== "commit" || isWriting || !this.isOwn(path)),
    );
  }

  /**
   * Those who are at work on the file: all, or only those who may be. An agent that may itself have made an uncertain
   * change is not kept from it.
   */
  writersOf(path: string, onlyUncertain = false): ForeignWork[] {
    const counts = ({ candidates, isClean }: Version): boolean =>
      isClean || (candidates ? !candidates.some((name) => this.#isOwn(name)) : !onlyUncertain);
    const versions = this.#journal.log.of(path).filter(counts);
    return this.othersIn(path).filter(({ agent }) => this.#sessions.isWriting(agent, versions));
  }

  /** A change that another open agent has made since `seenAt`, and the content before it. */
  unseenIn(path: string, seenAt: number): { agent: string; from: string | null; last: Version } | undefined {
    const versions = this.#journal.log.of(path);
    const others = this.othersIn(path).map(({ agent }) => agent);
    const last = versions.at(-1);
    const start = versions.findLastIndex(({ at, isClean }) => isClean || at <= seenAt) + 1;
    for (const [index, version] of versions.entries()) {
      const from = index > 0 ? (versions[index - 1] as Version).blob : version.head;
      const writers = writersOf(version);
      if (!last || index < start || from === version.blob || writers.some((name) => this.#isOwn(name))) continue;
      const agent = others.find((other) => writers.some((name) => this.#sessions.ownerOf(name) === other));
      if (agent) return from === last.blob ? undefined : { agent, from, last };
    }
    return undefined;
  }

  /** The uncommitted files among `paths`. It fails while another agent is at work on one. */
  requireAdoptable(paths: readonly string[]): string[] {
    const files = this.uncommittedIn(paths);
    const [busy] = files.flatMap((path) => this.writersOf(path));
    if (busy) {
      throw new Error(
        `${busy.agent} has changed ${busy.path} in a turn that still goes on. Adopt it once that has ended.`,
      );
    }
    return files;
  }

  /** Makes the uncommitted work in these files the agent's alone. */
  adopt(files: readonly string[]): void {
    const changes = { authors: [this.#agent], suspects: undefined, candidates: undefined, pendingOn: undefined };
    const versions = files.map((path) => this.#journal.log.uncommitted.get(path) as Version);
    const foreign = versions.filter((version) => holdersOf(version).some((author) => author !== this.#agent));
    this.#journal.log.append(foreign.map((version) => revised(version, changes)));
  }

  #isOwn(author: Author): boolean {
    return (
      author === this.#agent ||
      isOwnSide(this.#agent, author ?? undefined) ||
      isOwnSide(this.#agent, this.#sessions.ownerOf(author))
    );
  }
}
