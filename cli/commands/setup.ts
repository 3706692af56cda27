import type { Command } from "commander";
import { CLIENT_NAMES } from "../clients/index.ts";
import { asOption, writerName } from "../connection.ts";

export function addSetupCommands(program: Command): void {
  program
    .command("setup")
    .description("add the MCP server and hooks to your agent clients, and a guard to git")
    .argument("[clients...]", `${CLIENT_NAMES.join(", ")}, or any other name to print settings (default: all found)`)
    .option("--user", "for all of your projects, not just this one")
    .option("--strict", "refuse edits and commits while the hub cannot be reached")
    .option("--no-git-hook", "leave git's hooks alone")
    .option("--remove", "take out what setup has added")
    .option("--dry-run", "show the changes and make none")
    .option("-y, --yes", "do not ask first")
    .action(async (clients, options) => (await import("../setup/run.ts")).setUp(clients, options));
  program
    .command("watch")
    .description("run a command on new mail or tasks, which it gets on standard input")
    .usage("[options] -- <command...>")
    .argument("<command...>", "the program and its arguments")
    .addOption(asOption())
    .option("--once", "end after the first run")
    .action(async (words, _, command: Command) =>
      (await import("../hooks/watch.ts")).watch(words, command.optsWithGlobals()),
    );
  program
    .command("pre-commit")
    .description("fail if a staged file is claimed by another agent; git's hook runs this")
    .addOption(asOption())
    .option("--strict", "also fail if the hub cannot be reached")
    .action(async ({ as, strict }) =>
      (await import("../hooks/pre-commit.ts")).guardCommit({ as: writerName(as), strict }),
    );
  program
    .command("post-checkout")
    .description("set up this worktree like the repository's others; git's hook runs this in a new one")
    .action(async () => (await import("../setup/worktree.ts")).setUpWorktree());
}
