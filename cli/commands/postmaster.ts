import type { Command } from "commander";
import { POSTMASTER } from "../../schema/reports.ts";
import { asOption, openAgentClient, openClient } from "../connection.ts";
import { numberArgument } from "../input.ts";
import { oneLine, print, table } from "../output.ts";
import { timeCell, timeHeading } from "../times.ts";

const repeated = (value: string, earlier: string[]): string[] => [...earlier, value];

export function addPostmasterCommands(program: Command): void {
  const postmaster = program
    .command("postmaster")
    .description("watch disks, servers and commands, and report when one fails");
  postmaster
    .command("run", { isDefault: true })
    .description("run checks until stopped; each kind may be repeated")
    .argument("[file]", "checks as JSON")
    .option("--url <address>", "it must answer with a status under 400", repeated, [])
    .option("--tcp <host:port>", "it must accept a connection", repeated, [])
    .option("--dns <name>", "it must resolve", repeated, [])
    .option("--disk <path>", "its disk must have room", repeated, [])
    .option("--command <command>", "it must exit with 0", repeated, [])
    .option("--name <name>", "what reports call the check")
    .option("--min-free <size>", "the room that a disk must have, such as 5GB (default: 10%)")
    .option("--every <seconds>", "the pause between two looks (default: 30)", numberArgument)
    .option("--timeout <seconds>", "how long one look may take (default: 10)", numberArgument)
    .option("--failures <count>", "failures in a row before a report (default: 2)", numberArgument)
    .option("--once", "look once, as from cron, and exit with 1 if a check is bad")
    .action(async (file, options) => (await import("../postmaster/run.ts")).runPostmaster(file, options));
  postmaster
    .command("reports")
    .description("list reports, newest first")
    .action(async () =>
      print(await openClient().call("reports.list", {}), (reports) => {
        const rows = reports.map(({ created_at, check, status, message }) => [
          timeCell(created_at),
          status,
          oneLine(check),
          oneLine(message),
        ]);
        return rows.length === 0
          ? "No reports."
          : table([[timeHeading("WHEN"), "STATUS", "CHECK", "MESSAGE"], ...rows]);
      }),
    );
  postmaster
    .command("subscribe")
    .description(`get each report as mail, by joining #${POSTMASTER}`)
    .addOption(asOption())
    .action(async ({ as }) => {
      const client = await openAgentClient(as);
      const agent = await client.call("agents.register", {
        name: client.agent ?? "",
        resume: true,
        channels: [POSTMASTER],
      });
      print(agent, ({ name }) => `${name} now gets each report as mail.`);
    });
}
