// Agents, conflicts and incidents in words, alike in the page, the terminal and a rule. It imports only types, so that
// the page does not load the validator.
import type { Agent, AgentWork } from "./agents.ts";
import type { ConflictSide, Incident, WorkConflict } from "./work.ts";

export const STATE_WORDS: Record<AgentWork["state"], string> = {
  working: "working",
  needs_you: "needs you",
  idle: "idle",
};

export const spellRanges = (ranges: ConflictSide["lines"]): string =>
  ranges.map(([first, last]) => (first === last ? `${first}` : `${first}-${last}`)).join(", ");

/** The name that the person has given an agent, or else its own. */
export const shownName = ({ label, name }: Agent): string => label ?? name;

/** The last part of a folder's path or of a repository's name. */
export const lastPart = (path: string): string => path.split(/[\\/]/).findLast(Boolean) ?? path;

/** A repository with no origin is named by its root commit, or before that by a random id. Neither tells a person much. */
export const isNameless = (repository: string): boolean => /^(?:new-[\da-f]{12}|[\da-f]{16})$/.test(repository);

/** Such as "shop on main". */
export const describePlace = ({ folder, branch }: Pick<AgentWork, "folder" | "branch">): string =>
  lastPart(folder) + (branch ? ` on ${branch}` : "");

/** Gives the name to show for an agent's own name. */
export type Namer = (name: string) => string;

const ownName: Namer = (name) => name;

export const describeAuthor = (agent: string | null, show: Namer = ownName): string =>
  agent === null ? "the person" : show(agent);

export function describeLines({ lines, certain }: Pick<WorkConflict, "lines" | "certain">): string {
  if (lines.length === 0) return certain ? "the whole file" : "lines not known";
  return `${lines.length === 1 && lines[0]?.[0] === lines[0]?.[1] ? "line" : "lines"} ${spellRanges(lines)}`;
}

export function describeConflict(conflict: WorkConflict, show: Namer = ownName): string {
  const sides = conflict.sides.map(
    ({ agent, branch, folder }) => `${describeAuthor(agent, show)} on ${branch ?? lastPart(folder)}`,
  );
  const verb = conflict.certain ? "will" : "may";
  return `${conflict.path} (${describeLines(conflict)}) ${verb} conflict between ${sides.join(" and ")}`;
}

export function describeIncident(incident: Incident, show: Namer = ownName): string {
  const { kind, agent, others, action, paths, files = paths.length, branch } = incident;
  const who = agent === null ? (kind === "harmed" ? "A command" : "The person") : show(agent);
  const whose = others.map((name) => describeAuthor(name, show)).join(", ");
  const what = `${paths[0] ?? "work"}${files > 1 ? ` and ${files - 1} more` : ""}`;
  if (kind === "committed") return `${who} committed ${what}${branch ? ` on ${branch}` : ""}`;
  if (kind === "refused")
    return `${who} was not allowed to ${action ?? "edit"} ${what}${whose && `, to protect ${whose}`}`;
  if (kind === "harmed") return `${who} overwrote uncommitted work${whose && ` of ${whose}`} in ${what}`;
  return `${who} ${kind} ${what}`;
}

/** A word for a POSIX shell. A leading dash would make it an option. */
const quote = (word: string): string =>
  /^[\w./@+][\w./@:+,=-]*$/.test(word) ? word : `'${word.replace(/^-/, "./-").replaceAll("'", "'\\''")}'`;

const inFolder = (folder: string, ...words: string[]): string => `cd ${quote(folder)} && ${words.join(" ")}`;

/** What undoes an incident's harm, or else shows what became of the file. */
export function commandForIncident({ kind, folder, paths, change, commit }: Incident): string | undefined {
  const [first] = paths;
  if (kind === "committed") return commit && inFolder(folder, "git show", commit.slice(0, 12));
  if (first === undefined) return undefined;
  if (kind === "harmed" && change) return inFolder(folder, "signalbox restore . --before", change);
  return inFolder(folder, "signalbox history", quote(first));
}

/** Shows how the two sides of a conflict differ. Only on one machine can one command reach both. */
export function commandForConflict({ path, sides }: WorkConflict): string {
  const [ours, theirs] = sides as [ConflictSide, ConflictSide];
  if (ours.machine !== theirs.machine) return inFolder(ours.folder, "signalbox conflicts");
  return `git diff --no-index ${sides.map(({ folder }) => quote(`${folder}/${path}`)).join(" ")}`;
}

/** The harm that no later restore has touched. `incidents` are newest first. */
export function unrepaired(incidents: readonly Incident[]): Incident[] {
  const restored = new Set<string>();
  return incidents.filter(({ kind, folder, paths }) => {
    const keys = paths.map((path) => `${folder}\n${path}`);
    if (kind === "restored") for (const key of keys) restored.add(key);
    return kind === "harmed" && keys.some((key) => !restored.has(key));
  });
}
