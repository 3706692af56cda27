// The tool calls that are under way in a tree, and whose work a change therefore is.
import { join } from "node:path";
import { readJson, replaceFile } from "./files.ts";
import { treeFolder, type Version } from "./log.ts";

export interface Call {
  id: string;
  agent: string;
  /** A `background` command has returned, and may still run. */
  kind: "edit" | "shell" | "background";
  /** The files and folders that it names. */
  paths: string[];
  /** Those of them that it changes knowingly, so that what it overwrites there is no harm. */
  expected: string[];
  /** Those that it means to adopt. */
  adopts?: string[];
  /** Its text has a `git commit`. */
  commits?: boolean;
  /** The time of the last version before it. */
  after?: number;
  /** The commit that was checked out before a command. */
  head?: string | undefined;
}

const fileOf = (treeId: string): string => join(treeFolder(treeId), "calls.json");

/** They are on disk for a daemon that starts in the middle of a call, and for commands. */
export const readCalls = (treeId: string): Call[] => readJson<Call[]>(fileOf(treeId)) ?? [];

export const saveCalls = (treeId: string, calls: readonly Call[]): void =>
  replaceFile(fileOf(treeId), JSON.stringify(calls));

/** Whether `path` is one of `paths` or lies in one. The empty path is the whole tree. */
export const isAmong = (path: string, paths: readonly string[]): boolean =>
  paths.some((each) => each === "" || path === each || (path.startsWith(each) && path[each.length] === "/"));

export interface Attribution extends Pick<Version, "agent" | "candidates" | "pendingOn"> {
  /** The calls that may have made the change. With none, it is the person's. */
  calls: Call[];
}

/**
 * Who has changed `path` while `open` were under way. Only a call that is known to have run, `finished`, makes its
 * agent the author: one that is still open may yet be declined.
 */
export function attribute(path: string, open: readonly Call[], finished: Call | undefined): Attribution {
  const possible = open.filter((call) => call.kind !== "edit" || isAmong(path, call.paths));
  const naming = possible.filter((call) => isAmong(path, call.paths));
  const editing = naming.filter(({ kind }) => kind === "edit");
  const calls = [editing, naming].find((some) => some.length > 0) ?? possible;
  const [first] = calls;
  if (!first) return { agent: null, calls };
  const isAlone = calls.every(({ agent }) => agent === first.agent);
  if (isAlone && finished && calls.includes(finished)) return { agent: first.agent, calls };
  const pendingOn = isAlone ? calls.find(({ kind }) => kind !== "background")?.id : undefined;
  return { agent: null, candidates: [...new Set(possible.map(({ agent }) => agent))], pendingOn, calls };
}
