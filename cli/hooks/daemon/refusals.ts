// The words of a refusal: whose work is in the way, and what to do instead.
import type { Conflict } from "../../../schema/claims.ts";
import { oneLine } from "../../output.ts";
import type { Hunk } from "../../tree/diff.ts";
import type { Journal } from "../../tree/journal.ts";
import type { ForeignWork, Threat } from "../../tree/ownership.ts";
import { spellPath } from "../../tree/plan.ts";
import { describeConflicts } from "../../work/claims.ts";
import { filesOf } from "./notices.ts";

/** Files that a suggested command names. */
const MAX_OPERANDS = 30;
const MAX_QUOTED_LINES = 12;
const MAX_AGENTS = 4;

const ask = (agent: string | undefined): string => `comm_send ${JSON.stringify({ to: agent, content: "…" })}`;

export function refuseEdit(conflicts: Conflict[], resource: string): string {
  return [
    "Signalbox refused this edit, as another agent is working there:",
    describeConflicts(conflicts),
    `Work on something else first; you will be told when it is free. Or ask with ${ask(conflicts[0]?.agent)}, or wait with ` +
      `comm_claim ${JSON.stringify({ resources: [resource], wait_ms: 45_000 })} and release it when done. ` +
      "Read the file again first, and do not change it by other means.",
  ].join("\n");
}

export const refuseBusyFile = ({ agent, path }: ForeignWork): string =>
  `Signalbox refused this edit, as ${agent} may have changed ${filesOf([path])} in a turn that still goes on. ` +
  `Work on something else first; you will be told when it is free. Or ask with ${ask(agent)}.`;

export const refuseClaimed = (conflicts: Conflict[]): string =>
  [
    "Signalbox stopped this command, as it would take or destroy another agent's work:",
    describeConflicts(conflicts),
    `Name only your own files, as in "git commit -m MESSAGE FILE..." or "git stash push FILE...", or ask with ${ask(conflicts[0]?.agent)}.`,
  ].join("\n");

/** `hunks` are what `agent` has changed, if the file is text. */
export function refuseStaleWrite(path: string, agent: string, hunks: Hunk[]): string {
  const text = (line: string): string => oneLine(Buffer.from(line, "latin1").toString(), 160);
  const lines = hunks.flatMap(({ newStart, removed, added }) => [
    `  @@ line ${newStart + 1}`,
    ...removed.slice(0, MAX_QUOTED_LINES / 4).map((line) => `  - ${text(line)}`),
    ...added.map((line) => `  + ${text(line)}`),
  ]);
  return [
    `Signalbox refused this once: it replaces all of ${filesOf([path])}, which holds an uncommitted change by ${agent} that you have not read.`,
    ...lines.slice(0, MAX_QUOTED_LINES),
    ...(lines.length > MAX_QUOTED_LINES ? ["  …"] : []),
    "Read the file and keep that change, or repeat the call to replace it.",
  ].join("\n");
}

export interface Threatened {
  journal: Journal;
  threat: Threat;
  work: ForeignWork[];
  /** The files that the command reaches and that are the agent's to take. */
  own: string[];
}

function ownCommand({ journal, threat, own }: Threatened, cwd: string): string {
  const spell = (paths: string[]): string =>
    paths.length > MAX_OPERANDS ? "FILE..." : paths.map((path) => spellPath({ journal, path }, cwd)).join(" ");
  if (threat === "commit") return `git add -- ${spell(own)} && git commit -m MESSAGE -- ${spell(own)}`;
  if (threat === "stash") return `git stash push -u -- ${spell(own)}`;
  const isNew = (path: string): boolean => journal.log.uncommitted.get(path)?.head === null;
  const [added, changed] = [own.filter(isNew), own.filter((path) => !isNew(path))];
  return [changed.length > 0 && `git checkout HEAD -- ${spell(changed)}`, added.length > 0 && `rm -- ${spell(added)}`]
    .filter(Boolean)
    .join(" && ");
}

export function refuseThreat(threatened: Threatened, cwd: string): string {
  const { journal, threat, work, own } = threatened;
  const agents = [...new Set(work.map(({ agent }) => agent))];
  const lines = agents.slice(0, MAX_AGENTS).map((agent) => {
    const theirs = work.filter((each) => each.agent === agent);
    return `- ${filesOf(theirs.map(({ path }) => path))}: ${agent}${theirs.some(({ isWriting }) => isWriting) ? ", who is still working" : ""}`;
  });
  const paths = [...new Set(work.map(({ path }) => path))];
  const operands = (paths.length > MAX_OPERANDS ? [""] : paths).map((path) => spellPath({ journal, path }, cwd));
  return [
    `Signalbox stopped this command, as it would ${threat} another agent's uncommitted work:`,
    ...lines,
    own.length > 0
      ? `To ${threat} only your own files: ${ownCommand(threatened, cwd)}`
      : `No file that it reaches is yours alone to ${threat}.`,
    work.some(({ isWriting }) => isWriting)
      ? `Otherwise wait, or ask with ${ask(agents[0])}.`
      : `Only if your user wants that work included, first run: signalbox adopt ${operands.join(" ")}`,
  ].join("\n");
}
