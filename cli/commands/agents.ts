import type { Command } from "commander";
import type { Agent, Client } from "../../lib/client/index.ts";
import { describePlace, STATE_WORDS } from "../../schema/work-words.ts";
import { openClient } from "../connection.ts";
import { minutesArgument } from "../input.ts";
import { oneLine, print, table } from "../output.ts";

interface Options {
  all?: boolean;
  capability?: string;
  skill?: string;
  tag?: string;
  need?: string;
  stuck?: number;
}

function find(client: Client, { all, capability, skill, tag, need, stuck }: Options): Promise<Agent[]> {
  if (stuck !== undefined) return client.call("agents.stuck", { threshold_minutes: stuck });
  if (skill ?? tag ?? need) return client.call("agents.discover", { skill, tag, need });
  return client.call("agents.list", { include_offline: all, capability });
}

function describe(agents: Agent[]): string {
  if (agents.length === 0) return 'No agents. "signalbox setup" connects the agent clients in a repository.';
  const rows = agents.map(({ name, label, status, status_text, capabilities, skills, work }) => [
    name,
    work && status !== "offline" ? STATE_WORDS[work.state] : status,
    oneLine([...capabilities, ...skills.map(({ id }) => id)].join(", "), 40),
    oneLine([label, work?.title, status_text].filter(Boolean).join(": ")),
    work ? describePlace(work) : "",
  ]);
  return table([["NAME", "STATUS", "CAN", "DOING", "WHERE"], ...rows]);
}

export function addAgentCommands(program: Command): void {
  program
    .command("agents")
    .description("list agents, or find one")
    .option("--all", "offline ones too")
    .option("--capability <text>", "with this capability")
    .option("--skill <text>", "with this skill")
    .option("--tag <text>", "with this tag on a skill")
    .option("--need <sentence>", "that can do this, best first")
    .option("--stuck <minutes>", "alive but inactive for this long", minutesArgument)
    .action(async (options: Options) => print(await find(openClient(), options), describe));
  program
    .command("name")
    .description("give an agent a name that the dashboard and the status show")
    .argument("<agent>", "its own name, which mail and claims still use")
    .argument("[name]", "without one, the given name is removed", "")
    .action(async (agent, label) =>
      print(await openClient().call("agents.label", { agent, label }), (named) =>
        named.label ? `${named.name} is now shown as ${named.label}.` : `${named.name} is shown by its own name.`,
      ),
    );
}
