import type { Command } from "commander";
import { openBrowser } from "../browser.ts";
import { findTarget } from "../connection.ts";
import { print } from "../output.ts";
import { withProgress } from "../progress.ts";
import { scopeAt } from "../work/scope.ts";

const ALL = ["--all", "every repository, and not just the one that you are in"] as const;

const repositoryOf = async (all: boolean | undefined): Promise<string | undefined> =>
  all ? undefined : (await scopeAt())?.repository;

async function open({ all, browser }: { all?: boolean; browser: boolean }): Promise<void> {
  const target = findTarget();
  if (target.isLocal) await withProgress("Starting the hub", (await import("../hub/ensure.ts")).ensureLocalHub);
  const [url, repository] = [new URL(target.url), await repositoryOf(all)];
  if (repository) url.searchParams.set("repository", repository);
  print({ url: url.href }, () => url.href);
  if (browser) openBrowser(url.href);
}

export function addStatusCommands(program: Command): void {
  program
    .command("status")
    .description("show who needs you, who is doing what, and what has changed")
    .option(...ALL)
    .option("-w, --watch", "keep it up to date until Ctrl-C")
    .action(async ({ all, watch }) => {
      const { showStatus, watchStatus } = await import("../status/run.ts");
      await (watch ? watchStatus : showStatus)(await repositoryOf(all));
    });
  program
    .command("open")
    .description("open the dashboard; starts the local hub if need be")
    .option(...ALL)
    .option("--no-browser", "only print its address")
    .action(open);
}
