// biome-ignore-all lint/suspicious/noThenProperty: a rule's `then` is data, never a function
import type { Command } from "commander";
import type { InputOf, OutputOf } from "../../lib/client/index.ts";
import { type Fields, isFields, parseJson } from "../../schema/input.ts";
import { LIMITS } from "../../schema/limits.ts";
import type { Condition, RuleEvent } from "../../schema/rules.ts";
import { openClient } from "../connection.ts";
import { readText } from "../input.ts";
import { print, remark } from "../output.ts";
import { describeActions, describeRule } from "../rules/describe.ts";
import { scopeAt } from "../work/scope.ts";

type Draft = InputOf<"rules.create">;

interface AddOptions {
  file?: string;
  on?: string;
  event?: RuleEvent;
  webhook?: string;
  task?: string;
  changedTo?: string;
  changedFrom?: string;
  gone?: boolean;
  above?: string;
  below?: string;
  to?: string;
  channel?: string;
  content?: string;
  set?: string;
  value?: string;
  dispatch?: string;
  payload?: string;
  as?: string;
  replace?: boolean;
}

/** `ci/main` is the key `main` in the namespace `ci`. */
export function addressOf(entry: string): { namespace?: string; key: string } {
  const slash = entry.indexOf("/");
  return slash < 0 ? { key: entry } : { namespace: entry.slice(0, slash), key: entry.slice(slash + 1) };
}

function readObject(text: string, source: string): Fields {
  try {
    const value = parseJson(text);
    if (isFields(value)) return value;
    throw new Error("It must be one JSON object.");
  } catch (error) {
    throw new Error(`Cannot read ${source}. ${(error as Error).message}`);
  }
}

const readRule = async (file: string): Promise<Draft> =>
  readObject(await readText(file, LIMITS.bodyBytes), file === "-" ? "standard input" : file) as unknown as Draft;

function boundOf(text: string | undefined, flag: string): number | undefined {
  if (text === undefined) return undefined;
  if (text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
  throw new Error(`${flag} must be a number.`);
}

function conditionOf(entry: string, { changedTo, changedFrom, gone, above, below }: AddOptions): Condition {
  const tests = [
    { changed_to: changedTo },
    { changed_to: gone ? null : undefined },
    { changed_from: changedFrom },
    { above: boundOf(above, "--above") },
    { below: boundOf(below, "--below") },
  ]
    .filter((test) => Object.values(test)[0] !== undefined)
    .map((test) => ({ ...addressOf(entry), ...test }));
  return tests.length > 1 ? { all: tests } : (tests[0] ?? { ...addressOf(entry), changed: true });
}

function draftOf(options: AddOptions, repository: string | undefined): Omit<Draft, "name"> {
  const { on, event, webhook, task, to, channel, content, set, value, dispatch, payload } = options;
  if ((on === undefined) === (event === undefined)) {
    throw new Error("Give the entry to watch with --on, an event with --event, or the whole rule with --file.");
  }
  if ((set === undefined) !== (value === undefined)) throw new Error("Give --set and --value together.");
  if (payload !== undefined && dispatch === undefined) throw new Error("Give --payload with --dispatch.");
  const sends = (to ?? channel ?? (webhook ? undefined : content)) !== undefined;
  const text = content ?? (event ? "{{value}}" : "{{namespace}}/{{key}} is now {{value}}");
  return {
    when: on === undefined ? { event } : conditionOf(on, options),
    then: {
      set: set === undefined ? undefined : { ...addressOf(set), value: value as string },
      send: sends ? { to, channel, content: text } : undefined,
      task: task === undefined ? undefined : { text: task, repository },
      webhook: webhook === undefined ? undefined : { name: webhook, text },
      dispatch:
        dispatch === undefined ? undefined : { target: dispatch, payload: readObject(payload ?? "{}", "--payload") },
    },
  };
}

async function add(name: string | undefined, { file, as, replace, ...flags }: AddOptions): Promise<void> {
  if (file !== undefined && Object.keys(flags).length > 0)
    throw new Error("Give the rule with --file or with flags, not both.");
  const draft = file === undefined ? (draftOf(flags, (await scopeAt())?.repository) as Draft) : await readRule(file);
  const input = { ...draft, name: name ?? draft.name, agent: as ?? draft.agent, replace };
  print(await openClient().call("rules.create", input), describeRule);
  if (flags.on?.includes("/") && (await openClient().call("state.get", { key: flags.on }))) {
    const { namespace, key } = addressOf(flags.on);
    remark(
      `This rule watches the key "${key}" in the namespace "${namespace}". For the key "${flags.on}", which "state set ${flags.on}" writes, give --on default/${flags.on}.`,
    );
  }
}

function describeTrial({ fired }: OutputOf<"rules.try">): string {
  const lines = fired.flatMap(({ name, then, error }) => [
    `${name} would fire`,
    ...describeActions(then).map((action) => `  and ${action}`),
    ...(error ? [`  but fail: ${error}`] : []),
  ]);
  return lines.join("\n") || "No rule would fire.";
}

async function tryChange(
  entry: string,
  value: string | undefined,
  { from, rule, file }: { from?: string; rule?: string; file?: string },
): Promise<void> {
  const draft = file === undefined ? undefined : await readRule(file);
  const change = { ...addressOf(entry), value: value ?? null, previous: from };
  const input = { ...change, rule: rule ?? draft?.name, when: draft?.when, then: draft?.then };
  print(await openClient().call("rules.try", input), describeTrial);
}

export function addRulesCommands(program: Command): void {
  const rules = program.command("rules").description("have the hub act when state changes or an agent needs you");
  rules
    .command("list", { isDefault: true })
    .description("list rules")
    .action(async () =>
      print(
        await openClient().call("rules.list"),
        (all) => all.map(describeRule).join("\n\n") || 'No rules. Make one with "signalbox rules add".',
      ),
    );
  rules
    .command("add")
    .description("make a rule; with no test it fires on every change of the entry")
    .argument("[name]", "by default the name in the file")
    .option("--file <path>", "read {name, when, then} as JSON, from standard input for -")
    .option("--on <entry>", "the entry to watch, as NAMESPACE/KEY")
    .option(
      "--event <type>",
      "or the event: agent.needs_you, agent.stuck, work.conflict, work.harmed, report.bad or report.ok",
    )
    .option("--changed-to <value>", "when it turns to this")
    .option("--changed-from <value>", "when it stops being this")
    .option("--gone", "when it is deleted, or expires")
    .option("--above <number>", "when it goes above this")
    .option("--below <number>", "when it goes below this")
    .option("--to <agent>", "then send a message to this agent")
    .option("--channel <name>", "then post to this channel")
    .option("--task <text>", "then add this task to the backlog")
    .option("--webhook <name>", "then call this webhook")
    .option("--content <text>", "the message; may hold {{value}}, {{previous}}, {{key}} and {{namespace}}")
    .option("--set <entry>", "then set this entry")
    .option("--value <text>", "what to set it to")
    .option("--dispatch <role>", "then dispatch a task to this role")
    .option("--payload <json>", "the task's payload")
    .option("--as <agent>", 'act as this agent; by default as "rules"')
    .option("--replace", "take the place of a rule of this name")
    .action(add);
  rules
    .command("try")
    .description("show what a change would set off, and change nothing")
    .argument("<entry>", "NAMESPACE/KEY")
    .argument("[value]", "its new value; without one it is deleted")
    .option("--from <value>", "its value before; by default the one that it has")
    .option("--rule <name>", "try only this rule")
    .option("--file <path>", "try the rule in this file instead")
    .action(tryChange);
  const withRule = (name: string, description: string): Command =>
    rules.command(name).description(description).argument("<rule>", "its name or id");
  const switchTo = (enabled: boolean) => async (rule: string) =>
    print(await openClient().call("rules.update", { rule, enabled }), describeRule);
  withRule("enable", "switch a rule on").action(switchTo(true));
  withRule("disable", "switch a rule off").action(switchTo(false));
  withRule("remove", "remove a rule").action(async (rule: string) =>
    print(await openClient().call("rules.delete", { rule }), () => `Removed ${rule}.`),
  );
}
