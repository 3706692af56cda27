import { styleText } from "node:util";
import { Command } from "commander";
import { VERSION } from "../schema/version.ts";
import { addAgentCommands } from "./commands/agents.ts";
import { addCallCommand } from "./commands/call.ts";
import { addClaimsCommands } from "./commands/claims.ts";
import { addCompletionCommands } from "./commands/completion.ts";
import { addComputeCommands } from "./commands/compute.ts";
import { addDemoCommands } from "./commands/demo.ts";
import { addDoctorCommand } from "./commands/doctor.ts";
import { addHubCommands } from "./commands/hub.ts";
import { addLoginCommands } from "./commands/login.ts";
import { addMailmanCommands } from "./commands/mailman.ts";
import { addMessageCommands } from "./commands/messages.ts";
import { addPostmasterCommands } from "./commands/postmaster.ts";
import { addRulesCommands } from "./commands/rules.ts";
import { addSetupCommands } from "./commands/setup.ts";
import { addStateCommands } from "./commands/state.ts";
import { addStatusCommands } from "./commands/status.ts";
import { addTailCommand } from "./commands/tail.ts";
import { addTasksCommands } from "./commands/tasks.ts";
import { addTransferCommands } from "./commands/transfer.ts";
import { addWebhookCommands } from "./commands/webhooks.ts";
import { addWorkCommands } from "./commands/work.ts";
import { watchForSilence } from "./connection.ts";
import { organiseHelp } from "./help.ts";
import { useJsonOutput } from "./output.ts";

const COMMANDS = [
  addHubCommands,
  addMessageCommands,
  addTailCommand,
  addAgentCommands,
  addStateCommands,
  addClaimsCommands,
  addWorkCommands,
  addRulesCommands,
  addWebhookCommands,
  addTasksCommands,
  addPostmasterCommands,
  addMailmanCommands,
  addSetupCommands,
  addLoginCommands,
  addComputeCommands,
  addTransferCommands,
  addDemoCommands,
  addCallCommand,
  addDoctorCommand,
  addStatusCommands,
  addCompletionCommands,
];

/** These report a silent hub in their own way, or wait for it. */
const OUTLASTS_SILENCE = ["run", "mcp", "watch", "tail", "doctor", "demo", "serve"];

/** Commands import what is heavy only when they run, so that the others start quickly. */
export function createProgram(): Command {
  const program = new Command("signalbox")
    .description("The coordination hub for AI agents that share a codebase.")
    .option("--json", "print JSON instead of text")
    .configureHelp({
      showGlobalOptions: true,
      subcommandTerm: (command) => command.name(),
      // Commander takes colour out again where the terminal has none.
      styleTitle: (title) => styleText("bold", title, { validateStream: false }),
    })
    .exitOverride()
    .hook("preAction", (_, command) => {
      useJsonOutput(program.opts().json === true);
      if (!OUTLASTS_SILENCE.includes(command.name())) watchForSilence();
    });
  // The program's options are read anywhere on the line, and `restore` has a `--version` of its own.
  if (process.argv.slice(2).find((word) => !word.startsWith("-")) !== "restore") program.version(VERSION);
  for (const add of COMMANDS) add(program);
  organiseHelp(program);
  return program;
}
