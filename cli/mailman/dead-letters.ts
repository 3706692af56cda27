import type { Command } from "commander";
import type { DLQEntry } from "../../schema/mailman.ts";
import { openClient } from "../connection.ts";
import { numberArgument } from "../input.ts";
import { oneLine, print, table } from "../output.ts";
import { timeCell } from "../times.ts";

function describeLetters(letters: DLQEntry[]): string {
  if (letters.length === 0) return "No dead letters.";
  const rows = letters.map(({ id, packet, attempts, lastSeen, error }) => [
    id,
    packet.target,
    String(attempts),
    timeCell(lastSeen),
    oneLine(error, 80),
  ]);
  return table([["ID", "ROLE", "ATTEMPTS", "LAST FAILED", "ERROR"], ...rows]);
}

const describeLetter = ({ id, attempts, lastSeen, error, packet }: DLQEntry): string =>
  `${id} failed after ${attempts} attempt${attempts === 1 ? "" : "s"}, last at ${lastSeen}:\n${error}\n\n${JSON.stringify(packet, null, 2)}`;

async function dropAll(): Promise<number> {
  const { purged, more } = await openClient().call("mailman.drop_all");
  return more ? purged + (await dropAll()) : purged;
}

export function addDeadLetterCommands(mailman: Command): void {
  const dlq = mailman.command("dlq").description("inspect dead letters, send them again or drop them");
  const withId = (name: string, description: string): Command =>
    dlq.command(name).description(description).argument("<id>", "a dead letter's id, or its packet's");

  dlq
    .command("list", { isDefault: true })
    .description("list dead letters, oldest first")
    .option("--role <name>", "only this role's")
    .option("--limit <count>", "how many at most", numberArgument, 500)
    .option("--after <id>", "go on after this one")
    .action(async (options) => print(await openClient().call("mailman.dead_letters", options), describeLetters));
  withId("inspect", "show a dead letter's error and packet").action(async (id: string) =>
    print(await openClient().call("mailman.dead_letter", { id }), describeLetter),
  );
  withId("retry", "send a dead letter again").action(async (id: string) =>
    print(
      await openClient().call("mailman.redeliver", { id }),
      ({ packet_id, state }) => `Sent ${packet_id} again: it is ${state}.`,
    ),
  );
  withId("drop", "drop a dead letter").action(async (id: string) =>
    print(await openClient().call("mailman.drop", { id }), () => `Dropped ${id}.`),
  );
  dlq
    .command("clear")
    .description("drop all dead letters")
    .action(async () => print({ purged: await dropAll() }, ({ purged }) => `Dropped ${purged}.`));
}
