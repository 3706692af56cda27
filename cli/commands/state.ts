import { type Command, Option } from "commander";
import { type Entry, Refusal } from "../../lib/client/index.ts";
import type { Condition } from "../../schema/rules.ts";
import { asOption, openClient, writerName } from "../connection.ts";
import { numberArgument, secondsArgument } from "../input.ts";
import { oneLine, print, remark, table } from "../output.ts";
import { addressOf } from "./rules.ts";

interface Options {
  namespace?: string;
  as?: string;
  ttl?: number;
  fence?: number;
  expect?: string;
  expectVersion?: number;
}

const namespaceOption = (): Option => new Option("-n, --namespace <name>", "the namespace");

const fenceOption = (): Option =>
  new Option("--fence <number>", "only while the claim with this fence is held").argParser(numberArgument);

const writeFields = ({
  namespace,
  as,
  ttl,
  fence,
}: Options): { namespace?: string; updated_by: string; ttl_seconds?: number; fence?: number } => ({
  namespace,
  fence,
  updated_by: writerName(as),
  ttl_seconds: ttl,
});

const describeWrite = ({ namespace, key, version }: Entry): string => `Set ${namespace}/${key} (version ${version}).`;

function describeEntries(entries: Entry[]): string {
  if (entries.length === 0) return 'No entries. Make one with "signalbox state set KEY VALUE".';
  const rows = entries.map((entry) => [entry.namespace, entry.key, String(entry.version), oneLine(entry.value, 80)]);
  return table([["NAMESPACE", "KEY", "VERSION", "VALUE"], ...rows]);
}

/** A key may hold a slash here, where the `rules` commands read one as the end of a namespace. */
async function remarkOnSlash(key: string, { namespace }: Options): Promise<void> {
  const meant = addressOf(key);
  if (namespace !== undefined || meant.namespace === undefined) return;
  const client = openClient();
  const watches = (part: Condition): boolean =>
    (part.key === meant.key && part.namespace === meant.namespace) ||
    (part.all ?? part.any ?? (part.not ? [part.not] : [])).some(watches);
  const [rules, entry] = await Promise.all([client.call("rules.list"), client.call("state.get", meant)]).catch(
    () => [],
  );
  const rule = rules?.find(({ when }) => watches(when));
  if (!rule && !entry) return;
  const other = rule ? `The rule "${rule.name}" watches` : "There is also";
  remark(
    `"${key}" is a key in the namespace "default". ${other} the key "${meant.key}" in the namespace "${meant.namespace}": for that one, write "-n ${meant.namespace} ${meant.key}".`,
  );
}

async function get(key: string, { namespace = "default" }: Options): Promise<void> {
  const entry = await openClient().call("state.get", { namespace, key });
  if (!entry) throw new Refusal("NOT_FOUND", `Entry not found: ${namespace}/${key}`);
  print(entry, ({ value }) => value);
}

async function swap(key: string, value: string, options: Options): Promise<void> {
  const expectation = { expected: options.expect, expected_version: options.expectVersion };
  const result = await openClient().call("state.cas", { ...writeFields(options), key, value, ...expectation });
  if (!result.swapped) process.exitCode = 1;
  print(result, ({ swapped, current }) => {
    if (swapped) return current ? describeWrite(current) : `Deleted ${key}.`;
    return `Not swapped: ${current ? `it is "${oneLine(current.value)}" (version ${current.version})` : "there is no entry"}.`;
  });
}

export function addStateCommands(program: Command): void {
  const state = program.command("state").description("read and write shared state");
  const withKey = (name: string, description: string): Command =>
    state
      .command(name)
      .description(description)
      .argument("<key>")
      .addOption(namespaceOption())
      .hook("preAction", (_, command) => remarkOnSlash(command.args[0] as string, command.opts()));
  const withValue = (name: string, description: string): Command =>
    withKey(name, description)
      .argument("<value>")
      .addOption(asOption())
      .addOption(fenceOption())
      .option("--ttl <seconds>", "the entry disappears after this long", secondsArgument);

  state
    .command("list", { isDefault: true })
    .description("list entries")
    .addOption(namespaceOption())
    .option("--prefix <start>", "only keys that start so")
    .action(async (options) => print(await openClient().call("state.list", options), describeEntries));
  withKey("get", "print an entry's value").action(get);
  withValue("set", "set an entry").action(async (key: string, value: string, options: Options) =>
    print(await openClient().call("state.set", { ...writeFields(options), key, value }), describeWrite),
  );
  withValue("cas", "set an entry only if it is as expected (by default absent); exits with 1 if not")
    .option("--expect <value>", "the value that it must have")
    .option("--expect-version <number>", "the version that it must have", numberArgument)
    .action(swap);
  withKey("delete", "delete an entry")
    .addOption(fenceOption())
    .action(async (key: string, { namespace, fence }: Options) => {
      const result = await openClient().call("state.delete", { namespace, key, fence });
      print(result, ({ deleted }) => (deleted ? `Deleted ${key}.` : `There was no ${key}.`));
    });
}
