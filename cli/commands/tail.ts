import type { Command } from "commander";
import type { HubEvent } from "../../lib/client/index.ts";
import { openClient } from "../connection.ts";
import { numberArgument } from "../input.ts";
import { oneLine, paint, print, remark, reportFailure } from "../output.ts";
import { localTime } from "../times.ts";
import { describeMessage } from "./messages.ts";

async function tail({ as, after, type = [""] }: { as?: string; after?: number; type?: string[] }): Promise<void> {
  const { describeEvent } = await import("../sentences.ts");
  // An event carries no time, so one that is replayed gets none.
  const clock = (): string => (after === undefined ? ` ${localTime(Date.now())}` : "");
  const describe = (event: HubEvent): string =>
    event.type === "message.sent"
      ? describeMessage(event.data)
      : `${paint("dim", `[${event.seq}]${clock()}`)}  ${oneLine(describeEvent(event), 300)}`;
  const client = openClient({ agent: as });
  client.on("*", (event) => {
    if (type.some((start) => event.type.startsWith(start))) print(event, describe);
  });
  await client.connect({ after });
  remark(`Watching ${client.url}. Press Ctrl-C to stop.`);
  client.onStatus((status, error) => {
    if (error) reportFailure(error);
    else if (status === "reconnecting") remark("The connection is lost; nothing will be missed once it is back.");
    else if (status === "open") remark("Connected again.");
  });
}

export function addTailCommand(program: Command): void {
  program
    .command("tail")
    .description("show events as they happen")
    .option("--as <agent>", "be this agent, and see only what it may")
    .option("--after <seq>", "first show what came after this event; 0 is all that is kept", numberArgument)
    .option("--type <start...>", 'only types that start so, such as "message" or "state.changed"')
    .action(tail);
}
