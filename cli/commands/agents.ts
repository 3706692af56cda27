import type { Command } from "commander";
import type { Agent, Client } from "../../lib/client/index.ts";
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
  if (agents.length === 0) return "No agents. One appears when it calls comm_register.";
  const rows = agents.map(({ name, status, status_text, capabilities, skills }) => [
    name,
    status,
    oneLine([...capabilities, ...skills.map(({ id }) => id)].join(", "), 40),
    oneLine(status_text ?? ""),
  ]);
  return table([["NAME", "STATUS", "CAN", "DOING"], ...rows]);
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
}
