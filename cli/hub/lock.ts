import { linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { localUrl } from "../environment.ts";
import { probe } from "./probe.ts";
import { statusOf } from "./processes.ts";

/** The process that serves a data folder. Two on one folder would each think itself the only writer. */
export interface Holder {
  pid: number;
  port: number;
  since: number;
  /** As `statusOf` gave it. Missing on Windows, and in the lock of version 0.1.0. */
  started?: string | undefined;
}

const STARTING_MS = 60_000;

const lockPath = (folder: string): string => join(folder, "hub.lock");

export function readLock(folder: string): Holder | undefined {
  try {
    return JSON.parse(readFileSync(lockPath(folder), "utf8"));
  } catch {
    return undefined;
  }
}

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Whether the holder's process id is still that of the process which took the lock. Undefined if that cannot be told. */
export function isSameProcess({ pid, started }: Holder): boolean | undefined {
  const status = statusOf(pid);
  if (!status) return false;
  return started === undefined || status.started === undefined ? undefined : started === status.started;
}

/** Where the process cannot be told from another, a holder that has had time to start must also listen. */
export async function findHolder(folder: string): Promise<Holder | undefined> {
  const holder = readLock(folder);
  const isSame = holder && isSameProcess(holder);
  if (!holder || isSame !== undefined) return isSame ? holder : undefined;
  const isStarting = Date.now() - holder.since < STARTING_MS;
  return isStarting || (await probe(localUrl(holder.port))).kind !== "nothing" ? holder : undefined;
}

export interface Lock {
  /** Records the port that the system chose. */
  setPort(port: number): void;
  release(): void;
}

export async function lockFolder(folder: string, port: number): Promise<Lock> {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const own: Holder = { pid: process.pid, port, since: Date.now(), started: statusOf(process.pid)?.started };
  const draft = `${lockPath(folder)}.${process.pid}`;
  writeFileSync(draft, JSON.stringify(own));
  try {
    // Linking fails if the lock exists, and nobody can see it half written.
    while (!tryLink(draft, lockPath(folder))) {
      const seen = readLock(folder);
      const holder = await findHolder(folder);
      if (holder) {
        const place = `${localUrl(holder.port)} (process ${holder.pid})`;
        throw new Error(`A hub already serves ${folder} at ${place}. Use it, or end it with "signalbox stop".`);
      }
      if (readLock(folder)?.pid === seen?.pid) rmSync(lockPath(folder), { force: true });
    }
  } finally {
    rmSync(draft);
  }
  return {
    setPort: (chosen) => writeFileSync(lockPath(folder), JSON.stringify({ ...own, port: chosen })),
    release() {
      if (readLock(folder)?.pid === process.pid) rmSync(lockPath(folder), { force: true });
    },
  };
}

function tryLink(from: string, to: string): boolean {
  try {
    linkSync(from, to);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
    throw error;
  }
}
