// The status as one screen: what needs the person first, and a few rows of each list.
import type { Agent } from "../../schema/agents.ts";
import type { BacklogTask } from "../../schema/backlog.ts";
import { HOUR_MS, parseTime } from "../../schema/time.ts";
import type { Incident, WorkChange, WorkConflict } from "../../schema/work.ts";
import {
  commandForIncident,
  describeAuthor,
  describeConflict,
  describeIncident,
  describePlace,
  isNameless,
  type Namer,
  STATE_WORDS,
  shownName,
  unrepaired,
} from "../../schema/work-words.ts";
import { oneLine, paint, table } from "../output.ts";
import { relative } from "../times.ts";

export interface Status {
  /** Null for all. */
  repository: string | null;
  agents: Agent[];
  stuck: string[];
  /** Messages to the caller. */
  unread: number;
  changes: WorkChange[];
  conflicts: WorkConflict[];
  incidents: Incident[];
  /** Those that are still open. */
  tasks: BacklogTask[];
}

const MAX_ROWS = { attention: 6, agents: 10, trees: 5, incidents: 3, tasks: 4 };
const MAX_LINE = 300;

const STATE_COLOURS = { needs_you: "yellow", working: "green", idle: "dim" } as const;
const TASK_ORDER = ["failed", "running", "ready", "blocked"];

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

function section(title: string, rows: string[][], most: number, command: string): string[] {
  if (rows.length === 0) return [];
  const more = rows.length > most ? [paint("dim", `  and ${rows.length - most} more: signalbox ${command}`)] : [];
  // The empty first column indents the rows.
  return [paint("bold", title), table(rows.slice(0, most).map((row) => ["", ...row])), ...more];
}

/** Nothing here is cut to the terminal's width, since a command must be copied whole. */
function attention({ agents, stuck, unread, conflicts, incidents }: Status, show: Namer): string[] {
  const item = (colour: "yellow" | "red", text: string): string => `  ${paint(colour, "!")} ${oneLine(text, MAX_LINE)}`;
  const harm = unrepaired(incidents).filter(({ created_at }) => Date.now() - parseTime(created_at) < HOUR_MS);
  const items = [
    ...agents.flatMap(({ name, work }) =>
      work?.state === "needs_you" ? item("yellow", `${show(name)} needs you in ${describePlace(work)}`) : [],
    ),
    ...harm.map((each) => `${item("red", describeIncident(each, show))}\n    ${commandForIncident(each) ?? ""}`),
    ...conflicts.map((conflict) => item("yellow", describeConflict(conflict, show))),
    ...stuck.map((name) => item("yellow", `${show(name)} looks stuck`)),
    ...(unread > 0 ? [item("yellow", `You have ${counted(unread, "unread message")}: signalbox inbox`)] : []),
  ];
  if (items.length === 0) return [`${paint("green", "✓")} Nothing needs you.`];
  const rest = items.length - MAX_ROWS.attention;
  const more = rest > 0 ? [paint("dim", `  and ${rest} more: signalbox open`)] : [];
  return [paint("bold", "Needs attention"), ...items.slice(0, MAX_ROWS.attention), ...more];
}

function agentRows(agents: Agent[]): string[][] {
  const rank = ({ work }: Agent): number => Object.keys(STATE_COLOURS).indexOf(work?.state ?? "idle");
  return agents
    .toSorted((a, b) => rank(a) - rank(b))
    .map((agent) => {
      const { work, status, status_text } = agent;
      const state = work ? paint(STATE_COLOURS[work.state], STATE_WORDS[work.state]) : status;
      return [shownName(agent), state, work ? describePlace(work) : "", oneLine(work?.title ?? status_text ?? "")];
    });
}

function treeRows(changes: WorkChange[], show: Namer): string[][] {
  return [...new Set(changes.map(({ tree }) => tree))].map((tree) => {
    const rows = changes.filter((each) => each.tree === tree);
    const authors = new Set(rows.flatMap(({ agent, candidates }) => candidates ?? [agent]));
    const names = [...authors].map((name) => describeAuthor(name, show)).join(", ");
    return [describePlace(rows[0] as WorkChange), counted(new Set(rows.map(({ path }) => path)).size, "file"), names];
  });
}

function taskRows(tasks: BacklogTask[], show: Namer): string[][] {
  const stateOf = ({ state, agent, blocked_by }: BacklogTask): string => {
    if (state === "blocked") return `waits for ${blocked_by.join(", ")}`;
    return state === "running" && agent ? `run by ${show(agent)}` : state;
  };
  return tasks
    .toSorted((a, b) => TASK_ORDER.indexOf(a.state) - TASK_ORDER.indexOf(b.state))
    .map((task) => [task.id, oneLine(stateOf(task), 40), oneLine(task.text)]);
}

export function describeStatus(status: Status): string {
  const { repository, agents, changes, incidents, tasks } = status;
  const labels = new Map(agents.map((agent) => [agent.name, shownName(agent)]));
  const show: Namer = (name) => labels.get(name) ?? name;
  const where = repository ? ` in ${isNameless(repository) ? "this repository" : repository}` : "";
  const latest = incidents
    .slice(0, MAX_ROWS.incidents)
    .map((incident) => [
      paint("dim", relative(incident.created_at)),
      oneLine(describeIncident(incident, show), MAX_LINE),
    ]);
  return [
    attention(status, show),
    agents.length > 0
      ? section(`Agents${where}`, agentRows(agents), MAX_ROWS.agents, "agents")
      : [`No agent is online${where}. Sessions that start after "signalbox setup" appear here.`],
    section("Unmerged changes", treeRows(changes, show), MAX_ROWS.trees, "changes"),
    section("Latest", latest, MAX_ROWS.incidents, "open"),
    section("Backlog", taskRows(tasks, show), MAX_ROWS.tasks, "tasks"),
  ]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join("\n"))
    .join("\n\n");
}
