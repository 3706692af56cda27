import { Option } from "commander";
import { Client, type ClientOptions, Refusal } from "../lib/client/index.ts";
import { isTransient } from "../lib/client/reconnecting-socket.ts";
import { isOneEditApart } from "../schema/text.ts";
import { chosenName, enclosingAgents } from "./hooks/roster.ts";
import { probe } from "./hub/probe.ts";
import { explainSilence } from "./hub/silence.ts";
import { findTarget } from "./login/profile.ts";
import { remark, reportFailure } from "./output.ts";
import { ownName } from "./own-name.ts";

export { findTarget };

/** A person at a terminal would rather hear soon that the hub is down. */
const RETRY_FOR_MS = 1500;

const SUSPECT_AFTER_MS = 1000;

let mustWatchForSilence = false;

/** For a command that a person waits for: it then says within seconds if its hub does not answer. */
export function watchForSilence(): void {
  mustWatchForSilence = true;
}

async function reportSilence(url: string): Promise<void> {
  if ((await probe(url)).kind !== "silent") return;
  const { message, isSuspended } = explainSilence(url);
  if (!isSuspended) return remark(`${message} Still waiting.`);
  reportFailure(new Error(message));
  process.exit();
}

export function openClient(options: Pick<ClientOptions, "agent" | "retryForMs"> = {}): Client {
  const { url, token } = findTarget();
  if (mustWatchForSilence) setTimeout(() => void reportSilence(url), SUSPECT_AFTER_MS).unref();
  mustWatchForSilence = false;
  return new Client({ url, token, retryForMs: RETRY_FOR_MS, ...options });
}

/** A login's name comes before the system's, which people on other machines may share: "root", "ubuntu". */
const defaultAgent = (): string => enclosingAgents()[0] ?? findTarget().profile?.name ?? ownName();

export const asOption = (): Option =>
  new Option("--as <agent>", "act as this agent; by default the agent that runs this, or your own name").env(
    "SIGNALBOX_AGENT",
  );

/** "Bob" means the agent "bob", unless there is a "Bob" too. A new name that is near another's gets a remark. */
async function nameMeant(client: Client, name: string): Promise<string> {
  try {
    return (await client.call("agents.get", { agent: name })).name;
  } catch (error) {
    if (isTransient(error) || !(error instanceof Refusal)) throw error;
    const near = (error.details.suggestions ?? []) as string[];
    const same = near.find((each) => each.toLowerCase() === name.toLowerCase());
    const withoutDigits = (text: string): string => text.replace(/\d+/g, "");
    const typo = near.find((each) => isOneEditApart(each, name) && withoutDigits(each) !== withoutDigits(name));
    if (!same && typo) remark(`"${name}" is a new agent. Did you mean "${typo}"?`);
    return same ?? name;
  }
}

/** A client that acts as the agent of `--as`, which is registered first if need be. */
export async function openAgentClient(
  as: string | undefined,
  options: Pick<ClientOptions, "retryForMs"> = {},
): Promise<Client> {
  const client = openClient(options);
  const isPerson = as === undefined && enclosingAgents().length === 0;
  await client.call("agents.register", {
    name: await nameMeant(client, writerName(as)),
    resume: true,
    ...(isPerson && { metadata: { person: true } }),
  });
  return client;
}

/** Names the writer of a state entry, without making an agent of them. */
export const writerName = (as: string | undefined): string =>
  (as && as === process.env.SIGNALBOX_AGENT ? chosenName() : as?.replace(/^@/, "")) ?? defaultAgent();
