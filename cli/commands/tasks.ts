import { type Command, Option } from "commander";
import type { Client } from "../../lib/client/index.ts";
import { type BacklogDetail, BacklogState, type BacklogTask, PRIORITIES } from "../../schema/backlog.ts";
import { LIMITS } from "../../schema/limits.ts";
import { openClient } from "../connection.ts";
import { enclosingAgents } from "../hooks/roster.ts";
import { readText } from "../input.ts";
import { oneLine, print, table } from "../output.ts";
import { topOf } from "../tree/paths.ts";
import { scopeAt, toResources } from "../work/scope.ts";

interface AddOptions {
  after: string[];
  paths: string[];
  to?: string;
  priority?: (typeof PRIORITIES)[number] | true;
}

/** An agent that runs the command adds the task itself, and hears how it ends. */
const connect = (): Client => openClient({ agent: enclosingAgents()[0] });

const repeated = (value: string, earlier: string[]): string[] => [
  ...earlier,
  ...value.split(/,(?![^{]*\})/).filter(Boolean),
];

const stateOf = ({ state, blocked_by, skipped }: BacklogTask): string =>
  state === "blocked" ? `blocked by ${oneLine(blocked_by.join(", "), 30)}` : skipped ? `${state}, skipped` : state;

const describe = (task: BacklogTask): string => `${task.id} is ${stateOf(task)}: ${oneLine(task.text)}`;

function describeAll(tasks: BacklogTask[]): string {
  if (tasks.length === 0) return 'No tasks. Add one with: signalbox tasks add "Write the tests"';
  const rows = tasks.map((task) => [
    task.id,
    stateOf(task),
    task.agent ?? (task.to ? `for ${task.to}` : ""),
    task.priority === "normal" ? "" : task.priority,
    oneLine(task.text, 200),
  ]);
  const awaited = new Set(tasks.flatMap(({ blocked_by }) => blocked_by));
  const stuck = tasks.find(({ id, state }) => awaited.has(id) && (state === "failed" || state === "cancelled"));
  const advice = stuck
    ? `\n\nTasks wait for ${stuck.id}, which is ${stuck.state}. Run "signalbox tasks retry ${stuck.id}", or "skip" to let them go on.`
    : "";
  return table([["ID", "STATE", "AGENT", "PRIORITY", "TASK"], ...rows]) + advice;
}

function describeOne(task: BacklogDetail): string {
  const { work, result } = task;
  const facts = {
    State: stateOf(task),
    Agent: task.agent ?? work?.agent,
    For: task.to,
    Priority: task.priority,
    After: task.after.join(", "),
    Paths: task.paths.join(", "),
    Repository: task.repository,
    Branch: work?.branch,
    Folder: work?.folder,
    Commits: work?.commits.map((commit) => commit.slice(0, 7)).join(" "),
    Files: work?.files.join(", "),
    Uncommitted: work?.uncommitted.join(", "),
    Error: task.error,
    Result: typeof result === "string" || result === null ? result : JSON.stringify(result),
    Trace: `signalbox mailman trace ${task.packet_id}`,
  };
  const lines = Object.entries(facts).flatMap(([name, value]) => (value ? `${`${name}:`.padEnd(13)}${value}` : []));
  return [`${task.id}: ${task.text}`, "", ...lines].join("\n");
}

async function add(words: string[], { paths, priority, ...options }: AddOptions): Promise<void> {
  const text = words.join(" ") === "-" ? await readText("-") : words.join(" ");
  const repository = (await scopeAt())?.repository;
  const task = {
    ...options,
    text,
    paths: toResources(paths),
    priority: priority === true ? "high" : priority,
    repository,
  };
  print(await connect().call("tasks.add", task), describe);
}

async function importPlan(file: string): Promise<void> {
  const [{ readPlan }, text] = await Promise.all([import("../backlog/plan.ts"), readText(file, LIMITS.bodyBytes)]);
  // A plan's paths start at the repository's top, wherever it is imported from.
  const top = topOf(process.cwd()) ?? process.cwd();
  const tasks = readPlan(text).map((task) => {
    try {
      return { ...task, paths: toResources(task.paths, top) };
    } catch (error) {
      throw new Error(`Line ${task.line}: ${(error as Error).message}`);
    }
  });
  const answer = await connect().call("tasks.import", { tasks, repository: (await scopeAt())?.repository });
  print(answer, ({ added, known, differing }) =>
    [
      added.length === 0
        ? "No task was added."
        : `Added ${added.length === 1 ? added : `${added.length} tasks, ${added[0]} to ${added.at(-1)}`}.`,
      known.length > 0 && `${known.length} ${known.length === 1 ? "was" : "were"} there already.`,
      differing.length > 0 &&
        `The file has other fields for ${oneLine(differing.join(", "))}. To replace a task, cancel it and import again.`,
    ]
      .filter(Boolean)
      .join(" "),
  );
}

export function addTasksCommands(program: Command): void {
  const tasks = program.command("tasks").description("keep a backlog that agents work through");
  tasks
    .command("list", { isDefault: true })
    .description("list this repository's tasks, oldest first")
    .addOption(new Option("--state <state>", "only those in this state").choices(BacklogState.options))
    .option("--open", "leave out those that are done or cancelled")
    .option("--all", "of all repositories")
    .action(async ({ state, open, all }) => {
      const repository = all ? undefined : (await scopeAt())?.repository;
      const listed: BacklogTask[] = [];
      for (const client = openClient(); ; ) {
        const page = await client.call("tasks.list", { repository, state, open, offset: listed.length });
        if (page.length === 0) return print(listed, describeAll);
        listed.push(...page);
      }
    });
  tasks
    .command("add")
    .description("add a task")
    .argument("<text...>", "what is to be done; - reads standard input")
    .option("--after <id>", "it waits until this task is done; may be repeated", repeated, [])
    .option(
      "--paths <glob>",
      "files that it changes, so that tasks on the same files take turns; may be repeated",
      repeated,
      [],
    )
    .option("--to <agent>", "only this agent may take it")
    .addOption(new Option("--priority [level]", "by itself, high").choices(PRIORITIES))
    .action(add);
  tasks
    .command("import")
    .description("add the tasks of a Markdown checklist or of JSON, all or none; safe to repeat")
    .argument("<file>", "- for standard input")
    .action(importPlan);
  const withTask = (name: string, description: string): Command =>
    tasks.command(name).description(description).argument("<id>");
  withTask("show", "show a task, its result and what was changed for it").action(async (id) =>
    print(await openClient().call("tasks.get", { id }), describeOne),
  );
  withTask("assign", "give a task to one agent, or to any")
    .argument("[agent]")
    .action(async (id, to = null) => print(await openClient().call("tasks.assign", { id, to }), describe));
  const verbs = {
    cancel: "cancel a task; what depends on it stays blocked",
    retry: "put a failed or cancelled task back",
    skip: "let what depends on a failed or cancelled task go on",
  } as const;
  for (const verb of ["cancel", "retry", "skip"] as const) {
    withTask(verb, verbs[verb]).action(async (id) => print(await openClient().call(`tasks.${verb}`, { id }), describe));
  }
}
