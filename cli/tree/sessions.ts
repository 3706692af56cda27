// Whose client is open and whose turn goes on. It is on disk, so that it outlives the daemon and any command can ask.
import { rmSync } from "node:fs";
import { uptime } from "node:os";
import { DAY_MS, MINUTE_MS } from "../../schema/time.ts";
import { journalFolder, listFolder, readJson, replaceFile } from "./files.ts";
import type { Author, Version } from "./log.ts";

export interface Session {
  /** The client's process, if it could be found. */
  pid: number | undefined;
  savedAt: number;
  /** When its present turn began; null between turns. */
  turnAt: number | null;
  title: string | null;
  /** For each tree, the time of the last version that it has been told of. */
  cursors: Record<string, number>;
  /** The conflicts that it has been told of. */
  told: string[];
}

const fileOf = (agent: string): string => journalFolder("sessions", `${encodeURIComponent(agent.toLowerCase())}.json`);

export const saveSession = (agent: string, session: Omit<Session, "savedAt">): void =>
  replaceFile(fileOf(agent), JSON.stringify({ ...session, savedAt: Date.now() }));

export const closeSession = (agent: string): void => rmSync(fileOf(agent), { force: true });

function isOpen({ pid, savedAt }: Session): boolean {
  // After a reboot the process id is another program's.
  if (savedAt < Date.now() - uptime() * 1000 - MINUTE_MS) return false;
  if (pid === undefined) return Date.now() - savedAt < DAY_MS;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

export function readSession(agent: string): Session | undefined {
  const session = readJson<Session>(fileOf(agent));
  return session && isOpen(session) ? session : undefined;
}

export function removeClosedSessions(): void {
  for (const name of listFolder(journalFolder("sessions"))) {
    const session = readJson<Session>(journalFolder("sessions", name));
    if (!session || !isOpen(session)) rmSync(journalFolder("sessions", name), { force: true });
  }
}

/** A subagent is named `PARENT.TYPE-ID`. */
export const parentOf = (agent: string): string | undefined => /^(.+)\.[a-z0-9-]*-[0-9a-f]{6}$/.exec(agent)?.[1];

/** A look at the sessions for one decision, which reads each at most once. */
export class Sessions {
  readonly #known = new Map<string, Session | undefined>();

  find(agent: string): Session | undefined {
    if (!this.#known.has(agent)) this.#known.set(agent, readSession(agent));
    return this.#known.get(agent);
  }

  /** Who answers for an author's work now. A subagent that has ended leaves its work to its parent. */
  ownerOf(author: Author): string | undefined {
    if (author === null) return undefined;
    return [author, parentOf(author)].find((name) => name !== undefined && this.find(name));
  }

  /** Whether the agent has written one of these versions in a turn that still goes on. */
  isWriting(agent: string, versions: readonly Version[]): boolean {
    const turnAt = this.find(agent)?.turnAt;
    if (turnAt === undefined || turnAt === null) return false;
    const inTurn = versions.slice(versions.findLastIndex(({ at, isClean }) => at < turnAt || isClean) + 1);
    return inTurn.some((version) => writersOf(version).some((name) => this.ownerOf(name) === agent));
  }
}

/** The agents that have, or may have, written a version. */
export const writersOf = ({ agent, candidates }: Version): string[] => candidates ?? (agent === null ? [] : [agent]);
