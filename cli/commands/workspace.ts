import { type Command, Option } from "commander";
import type { NewInvite, WorkspaceSummary } from "../../schema/access.ts";
import { describeInvite, Operator } from "../login/operator.ts";
import { print, table } from "../output.ts";
import { timeCell } from "../times.ts";

type Options = { url?: string };

const urlOption = (): Option =>
  new Option(
    "--url <url>",
    "the hub; by default the one last deployed, or with SIGNALBOX_ADMIN_TOKEN the local one",
  ).env("SIGNALBOX_URL");

/** The hub's own word on its address goes before the one that was dialled. */
export const printInvite = (dialled: string, invite: NewInvite & { url?: string }): void =>
  print({ url: dialled, ...invite }, ({ url }) => describeInvite(url, invite));

function describe(workspaces: WorkspaceSummary[]): string {
  if (workspaces.length === 0) return 'No workspaces. "signalbox workspace create NAME" makes one.';
  const rows = workspaces.map(({ name, identities, created_at }) => [name, String(identities), timeCell(created_at)]);
  return table([["NAME", "IDENTITIES", "CREATED"], ...rows]);
}

export function addWorkspaceCommands(program: Command): void {
  const workspace = program.command("workspace").description("manage a closed hub's workspaces, with its admin token");
  workspace
    .command("create <name>")
    .description("make a workspace, and print the invite for its first owner")
    .addOption(urlOption())
    .action(async (name: string, { url }: Options) => {
      const operator = Operator.find(url);
      printInvite(operator.url, await operator.createWorkspace(name));
    });
  workspace
    .command("invite <name>")
    .description("invite an owner to a workspace, as when the first invite has expired or a key is lost")
    .addOption(urlOption())
    .action(async (name: string, { url }: Options) => {
      const operator = Operator.find(url);
      printInvite(operator.url, await operator.inviteOwner(name));
    });
  workspace
    .command("list")
    .description("list the workspaces")
    .addOption(urlOption())
    .action(async ({ url }: Options) => print(await Operator.find(url).workspaces(), describe));
}
