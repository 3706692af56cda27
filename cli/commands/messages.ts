import { type Command, Option } from "commander";
import type { Client, Importance, Message } from "../../lib/client/index.ts";
import { attachmentName, describeAttachment, readAttachments, saveAttachment } from "../attachments.ts";
import { asOption, openAgentClient } from "../connection.ts";
import { numberArgument, readText, secondsArgument } from "../input.ts";
import { print, remark } from "../output.ts";
import { timeCell } from "../times.ts";
import { scopeAt } from "../work/scope.ts";

interface SendOptions {
  as?: string;
  to?: string;
  channel?: string;
  broadcast?: boolean;
  reply?: number;
  file?: string;
  attach?: string[];
  importance?: Importance;
  ack?: boolean;
}

interface InboxOptions {
  as?: string;
  all?: boolean;
  peek?: boolean;
  limit?: number;
  wait?: number;
}

const recipientOf = (message: Message): string => message.to_name ?? `#${message.channel_name}`;

/** The content is indented, so that no message can pose as the heading of another. */
export function describeMessage(message: Message): string {
  const marks = [
    message.from_person && "from the person",
    message.importance !== "normal" && message.importance,
    message.broadcast && "broadcast",
    message.ack_required && "ack required",
    message.thread_id !== null && `in thread ${message.thread_id}`,
  ].filter(Boolean);
  const heading = `[${message.id}] ${timeCell(message.created_at)}  ${message.from_name} → ${recipientOf(message)}`;
  return [
    marks.length > 0 ? `${heading} (${marks.join(", ")})` : heading,
    message.content.replace(/^/gm, "  "),
    ...message.attachments.map((attachment) => `+ ${describeAttachment(attachment)}`),
  ].join("\n");
}

async function contentOf(words: string[], { file, attach }: SendOptions): Promise<string> {
  if (attach && words.length === 0 && file === undefined) return attach.map(attachmentName).join(", ");
  if (attach?.includes("-") && (file ?? words.join()) === "-") {
    throw new Error("Standard input can be the text or an attachment, not both.");
  }
  if (words.length > 0 && file !== undefined) throw new Error("Give the text or --file, not both.");
  if (words.length > 0 && words.join() !== "-") return words.join(" ");
  if (file === undefined && process.stdin.isTTY)
    throw new Error("Give the text as arguments, with --file, or by a pipe.");
  return (await readText(file ?? "-")).replace(/^\s*\n|\s+$/g, "");
}

async function deliver(
  client: Client,
  content: string,
  attachments: string[] | undefined,
  options: SendOptions,
): Promise<Message[]> {
  const { to, channel, reply, importance, ack: ack_required } = options;
  const draft = { content, importance, ack_required, attachments };
  if (options.broadcast) {
    return (await client.call("messages.broadcast", { ...draft, repository: (await scopeAt())?.repository })).messages;
  }
  if (reply !== undefined) return [await client.call("messages.reply", { ...draft, id: reply })];
  if (channel !== undefined) await client.call("channels.join", { channel });
  return [await client.call("messages.send", { ...draft, to, channel })];
}

async function send(words: string[], options: SendOptions): Promise<void> {
  const { to, channel, broadcast, reply } = options;
  if ([to, channel, broadcast, reply].filter((target) => target !== undefined).length !== 1) {
    throw new Error("Give exactly one of --to, --channel, --broadcast and --reply.");
  }
  const content = await contentOf(words, options);
  const files = options.attach && (await readAttachments(options.attach));
  const client = await openAgentClient(options.as);
  const uploads = files && (await Promise.all(files.map(({ name, bytes }) => client.upload(name, bytes))));
  const sent = await deliver(
    client,
    content,
    uploads?.map(({ id }) => id),
    options,
  );
  for (const { to_name, recipient_offline } of sent) {
    if (recipient_offline) remark(`${to_name} is offline, and gets this only on returning.`);
  }
  const told = sent.map((message) => `Sent message ${message.id} to ${recipientOf(message)}.`).join("\n");
  print(broadcast ? { sent: sent.length, messages: sent } : sent[0], () => told || "No other agent is online.");
}

async function inbox({ as, all, peek, limit, wait = 0 }: InboxOptions): Promise<void> {
  const client = await openAgentClient(as);
  const until = Date.now() + wait * 1000;
  let messages: Message[];
  // The hub waits a minute at a time. A socket could wait longer, but closing it would show the agent as offline.
  do {
    messages = await client.inbox({
      unread_only: !all,
      peek,
      limit,
      wait_ms: Math.max(0, Math.ceil(until - Date.now())),
    });
  } while (messages.length === 0 && Date.now() < until);
  print(messages, () => messages.map(describeMessage).join("\n\n") || `No ${all ? "" : "unread "}messages.`);
}

export function addMessageCommands(program: Command): void {
  program
    .command("send")
    .description("send a message")
    .argument("[text...]", "the content; without it, standard input")
    .addOption(asOption())
    .option("--to <agent>", "send it to this agent")
    .option("--channel <name>", "join this channel and post to it")
    .option("--broadcast", "send it to every agent that is not offline, and not in another repository")
    .option("--reply <id>", "reply to this message", numberArgument)
    .option("--file <path>", "take the content from this file")
    .option(
      "--attach <path>",
      "attach this file, or - for standard input; may be repeated",
      (path, others: string[] = []) => [...others, path],
    )
    .addOption(new Option("--importance <level>", "how pressing it is").choices(["low", "normal", "high", "urgent"]))
    .option("--ack", "ask for an acknowledgement")
    .action(send);
  program
    .command("inbox")
    .description("show the oldest unread messages, and mark them as read")
    .addOption(asOption())
    .option("--all", "show the newest messages, read or not")
    .option("--peek", "mark nothing as read")
    .option("--limit <count>", "show at most this many (default: 50)", numberArgument)
    .option("--wait <seconds>", "wait this long for a message", secondsArgument)
    .action(inbox);
  program
    .command("download")
    .description("save an attachment")
    .argument("<id>", "the attachment's id")
    .argument("[file]", "where to save it, or - for standard output; by default its own name, if that is free")
    .action(saveAttachment);
}
