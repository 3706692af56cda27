import { once } from "node:events";
import spawn from "cross-spawn";
import { openAgentClient } from "../connection.ts";
import { remark, reportFailure } from "../output.ts";
import { type Delivery, PendingMail } from "./mail.ts";

/** Room for the longest message, at some cost in indentation. */
const MAX_LENGTH = 400_000;
/** A watch is started once and left alone, so a short outage at its start must not end it. */
const RETRY_FOR_MS = 20_000;
const TRY_AGAIN_MS = { first: 5000, longest: 300_000 };

/** Gives how the command ended, unless it succeeded. */
async function deliver(
  command: string[],
  agent: string,
  delivery: Delivery,
  isJson: boolean,
): Promise<string | undefined> {
  const [program = "", ...args] = command;
  const { messages, text } = delivery;
  // Its hooks and bridge are then this agent too, and do not show it the same mail again.
  const env = { ...process.env, SIGNALBOX_AGENT: agent, SIGNALBOX_SEEN: String(messages.at(-1)?.id ?? 0) };
  const child = spawn(program, args, { env, stdio: ["pipe", "inherit", "inherit"] });
  const stop = (signal: NodeJS.Signals): void => {
    child.kill(signal);
    process.kill(process.pid, signal);
  };
  process.once("SIGTERM", stop);
  child.stdin?.on("error", () => {}).end(`${isJson ? JSON.stringify({ messages, text }) : text}\n`);
  try {
    const [code, signal] = await once(child, "exit");
    return code === 0 ? undefined : signal ? `was ended by ${signal}` : `exited with ${code}`;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new Error(
      `Cannot run ${program}: ${code === "ENOENT" ? "there is no such command" : message}. The mail stays unread.`,
    );
  } finally {
    process.off("SIGTERM", stop);
  }
}

/** Runs a command for each burst of mail, one at a time. Mail is marked as read once the command has succeeded. */
export async function watch(
  command: string[],
  options: { as?: string; once?: boolean; json?: boolean },
): Promise<void> {
  const client = await openAgentClient(options.as, { retryForMs: RETRY_FOR_MS });
  const agent = client.agent ?? "";
  const mail = new PendingMail(agent);
  const refused = new AbortController();
  mail.listenTo(client);
  client.onStatus((_, error) => error && refused.abort(error));
  try {
    await client.connect({ events: "mine" });
    remark(`Waiting for mail to ${agent}. Press Ctrl-C to stop.`);
    for (let delay = TRY_AGAIN_MS.first; ; ) {
      await mail.burst(refused.signal);
      // While the hub is away the socket keeps trying, and says when it is back.
      const delivery = await mail.take(client, MAX_LENGTH).catch(() => mail.arrival(refused.signal));
      if (!delivery) continue;
      const braked = mail.brake.check(
        client,
        delivery.messages.map(({ from_name }) => from_name),
      );
      if (braked) {
        remark(braked);
        await delivery.settle(false);
        await mail.arrival(refused.signal);
        continue;
      }
      const failure = await deliver(command, agent, delivery, options.json === true);
      await delivery.settle(!failure);
      if (failure && options.once) throw new Error(`${command[0]} ${failure}. The mail stays unread.`);
      if (options.once) return;
      if (failure) {
        remark(
          `${command[0]} ${failure}. The mail stays unread; trying again in ${delay / 1000} s, or when more comes.`,
        );
        await mail.arrival(AbortSignal.timeout(delay)).catch(() => {});
      }
      delay = failure ? Math.min(delay * 2, TRY_AGAIN_MS.longest) : TRY_AGAIN_MS.first;
    }
  } catch (error) {
    reportFailure(refused.signal.reason ?? error);
  } finally {
    client.close();
  }
}
