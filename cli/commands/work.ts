import type { Command } from "commander";
import { asOption } from "../connection.ts";

const load = (): Promise<typeof import("../work/commands.ts")> => import("../work/commands.ts");

export function addWorkCommands(program: Command): void {
  program
    .command("changes")
    .description("list who has changed what in this repository, and not yet merged it")
    .action(async () => (await load()).showChanges());
  program
    .command("conflicts")
    .description("list the changes in different worktrees and clones that will not merge")
    .action(async () => (await load()).showConflicts());
  program
    .command("history")
    .description("list a file's saved versions, newest first")
    .argument("<path>")
    .action(async (path) => (await load()).showHistory(path));
  program
    .command("restore")
    .description("put back the version of a file before its last change; what it replaces is saved first")
    .argument("<paths...>", "files; a folder means those in it that the last change hit")
    .option("--agent <name>", "the last version that this agent wrote")
    .option("--version <id>", 'this version, from "signalbox history"')
    .option("--before <id>", "the version that this one replaced")
    .option("--stdout", "only print it")
    .action(async (paths, options) => (await load()).restore(paths, options));
  program
    .command("adopt")
    .description("make another's uncommitted work yours, once that agent's turn has ended")
    .argument("<paths...>", "files or folders")
    .addOption(asOption())
    .action(async (paths, { as }) => (await load()).adopt(paths, as));
}
