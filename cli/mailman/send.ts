import type { Command } from "commander";
import { type Fields, isFields, parseJson } from "../../schema/input.ts";
import { isOpen, type TaskDetail } from "../../schema/task-records.ts";
import { asOption, openClient, writerName } from "../connection.ts";
import { readText, secondsArgument } from "../input.ts";
import { print } from "../output.ts";

interface Options {
  capability?: string;
  need?: string;
  file?: string;
  type?: string;
  task?: string;
  as?: string;
  wait: number;
}

/** What starts as an object must be one, so that a slip in the JSON is not sent as text. */
function payloadOf(text: string): Fields {
  const value = text.trimStart().startsWith("{") ? parseJson(text) : undefined;
  return isFields(value) ? value : { text };
}

function describeOutcome({ packet_id, role, state, reply }: TaskDetail): string {
  if (!reply) return `${packet_id} is ${state} for ${role}. Follow it with "signalbox mailman inspect ${packet_id}".`;
  return reply.error
    ? `${packet_id} failed: ${reply.error.code}: ${reply.error.message}`
    : JSON.stringify(reply.payload, null, 2);
}

async function send(first: string | undefined, second: string | undefined, options: Options): Promise<void> {
  const { capability, need, file, type, task: task_id } = options;
  const isRouted = capability !== undefined || need !== undefined;
  const [role, given] = isRouted ? [undefined, first] : [first, second];
  if (isRouted ? second !== undefined : role === undefined)
    throw new Error("Give one of a role, --capability and --need.");
  if (file !== undefined && given !== undefined) throw new Error("Give a payload or --file, not both.");
  const payload = payloadOf(file === undefined ? (given ?? need ?? "{}") : await readText(file));
  const client = openClient();
  const fields = { role, capability, need, type, task_id, payload, sender: writerName(options.as) };
  const { packet_id: id } = await client.call("mailman.assign", fields);
  const until = Date.now() + options.wait * 1000;
  let task: TaskDetail;
  do
    task = await client.call("mailman.get", {
      id,
      wait_ms: Math.max(0, Math.ceil(Math.min(until - Date.now(), 60_000))),
    });
  while (isOpen(task.state) && Date.now() < until);
  if (task.reply ? task.reply.error : options.wait > 0) process.exitCode = 1;
  print(task, describeOutcome);
}

export function addSendCommand(mailman: Command): void {
  mailman
    .command("send")
    .description("send a task and print its result; exits with 1 if it fails or the wait ends first")
    .argument("[role]", "left out with --capability or --need")
    .argument("[payload]", 'a JSON object, or text, which is sent as {"text": …}')
    .option("--capability <name>", "send to a role that has this capability")
    .option("--need <words>", "send to the role whose skills fit best")
    .option("--file <path>", "read the payload from a file, or - for standard input")
    .option("--type <type>", "the packet's type; by default the first that the role accepts")
    .option("--task <id>", "the task that it is part of")
    .option("--wait <seconds>", "how long to wait for the result; 0 only sends", secondsArgument, 60)
    .addOption(asOption())
    .action(send);
}
