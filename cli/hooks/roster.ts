// Which agents live in which client process, kept as empty files so that any command can ask with no connection.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isRunning } from "../hub/lock.ts";
import { hooksFolder } from "./address.ts";
import { lineage } from "./processes.ts";

/** In place of a client's process: the agent's hook has just let a commit through. */
export const COMMITTING = 0;

const rosterFolder = (): string => join(hooksFolder(), "agents");

function readRoster(): { file: string; clientPid: number; isLive: boolean; agent: string }[] {
  try {
    return readdirSync(rosterFolder()).map((file) => {
      const [clientPid, writer, agent = ""] = file.split("+");
      return {
        file,
        clientPid: Number(clientPid),
        isLive: isRunning(Number(writer)),
        agent: decodeURIComponent(agent),
      };
    });
  } catch {
    return [];
  }
}

/** Gives the function that strikes the agent off. An entry also ends with the process that made it. */
export function enrol(agent: string, clientPid: number | undefined): () => void {
  if (clientPid === undefined) return () => {};
  const remove = (file: string): void => rmSync(join(rosterFolder(), file), { force: true });
  const own = [clientPid, process.pid, encodeURIComponent(agent)].join("+");
  try {
    for (const { file, isLive } of readRoster()) if (!isLive) remove(file);
    mkdirSync(rosterFolder(), { recursive: true, mode: 0o700 });
    writeFileSync(join(rosterFolder(), own), "");
  } catch {
    // The commit guard then takes the agent's claims for another's, and says how to name it.
    return () => {};
  }
  return () => remove(own);
}

/** The agents of the first of these processes that has any. An agent comes before its subagents. */
function agentsOfFirst(findPids: () => number[]): string[] {
  const roster = readRoster().filter(({ isLive }) => isLive);
  const first = roster.length > 0 && findPids().find((pid) => roster.some(({ clientPid }) => clientPid === pid));
  return [...new Set(roster.filter(({ clientPid }) => clientPid === first).map(({ agent }) => agent))].sort();
}

const ancestors = (): number[] => lineage(process.ppid).map(({ pid }) => pid);

/** The agents of the nearest client that this process runs under. */
export const enclosingAgents = (): string[] => agentsOfFirst(ancestors);

/** The agents whose commit this process may be part of. */
export const committingAgents = (): string[] => agentsOfFirst(() => [...ancestors(), COMMITTING]);

/** Whether a client has `SIGNALBOX_AGENT` only because the agent of that name has started it. */
export function isInheritedName(name: string, clientPid: number | undefined): boolean {
  const homes = readRoster().filter(({ isLive, agent }) => isLive && agent === name);
  if (homes.length === 0 || clientPid === undefined) return false;
  return lineage(clientPid).some(({ pid }) => pid !== clientPid && homes.some((home) => home.clientPid === pid));
}

/** The name that the user has chosen for whatever runs in this process's client. */
export function chosenName(clientPid = enclosingClient()): string | undefined {
  const name = process.env.SIGNALBOX_AGENT;
  return name && !isInheritedName(name, clientPid) ? name : undefined;
}

function enclosingClient(): number | undefined {
  const roster = readRoster().filter(({ isLive }) => isLive);
  return roster.length > 0 ? ancestors().find((pid) => roster.some(({ clientPid }) => clientPid === pid)) : undefined;
}
