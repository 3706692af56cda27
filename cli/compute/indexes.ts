import { Refusal } from "../../schema/errors.ts";
import { type Found, INDEX_LIMITS, IndexAddress, type IndexSummary } from "../../schema/find.ts";
import { parseInput } from "../../schema/input.ts";
import type { InputOf } from "../../schema/operations.ts";
import { openClient } from "../connection.ts";
import { readText } from "../input.ts";
import { print, remark, table } from "../output.ts";
import { withProgress } from "../progress.ts";
import { timeCell, timeHeading } from "../times.ts";
import { sourceAt } from "./files.ts";

const NO_INDEX = 'No files are indexed. Run "signalbox index" in a repository.';

const counted = (size: number): string => size.toLocaleString("en-US");

async function readList(file: string): Promise<string[]> {
  const text = await readText(file, INDEX_LIMITS.uploadBytes);
  const paths = [...new Set(text.split("\n").map((line) => line.trim()))].filter(Boolean);
  if (paths.length > 0) return paths;
  // More likely the command that was to write it has failed.
  throw new Error("The list is empty, so the index is left as it is. To remove it, use --delete.");
}

function describeIndexes(indexes: IndexSummary[]): string {
  if (indexes.length === 0) return NO_INDEX;
  const rows = indexes.map(({ name, size, updated_at }) => [name, counted(size), timeCell(updated_at)]);
  return table([["NAME", "FILES", timeHeading("UPDATED")], ...rows]);
}

interface IndexOptions {
  name?: string;
  from?: string;
  list?: boolean;
  delete?: boolean;
}

export async function index(folder: string, options: IndexOptions): Promise<void> {
  const client = openClient();
  if (options.list) return print(await client.call("indexes.list"), describeIndexes);
  const source = sourceAt(folder);
  const { name } = parseInput(IndexAddress, { name: options.name ?? source.name });
  if (options.delete) {
    const result = await client.call("indexes.delete", { name });
    return print(result, ({ deleted }) => (deleted ? `Deleted the index ${name}.` : `There was no index ${name}.`));
  }
  const candidates = await (options.from === undefined ? source.files() : readList(options.from));
  const body = JSON.stringify({ candidates });
  if (candidates.length > INDEX_LIMITS.candidates || Buffer.byteLength(body) > INDEX_LIMITS.uploadBytes) {
    const limit = `${counted(INDEX_LIMITS.candidates)} paths, or ${counted(INDEX_LIMITS.bytes)} bytes`;
    throw new Refusal("PAYLOAD_TOO_LARGE", `These ${counted(candidates.length)} paths are over the limit of ${limit}.`);
  }
  const response = await withProgress(`Indexing ${counted(candidates.length)} files`, () =>
    client.fetch(`/api/fuzzy/indexes/${encodeURIComponent(name)}`, { method: "PUT", body }),
  );
  const summary = (await response.json()) as IndexSummary;
  print(summary, ({ size }) => `Indexed ${counted(size)} file${size === 1 ? "" : "s"} as ${name}.`);
}

/** One line for each, which a pipe can use: a path, or `@agent`, or `#channel`. */
function describeFound({ files, agents, channels }: Found): string {
  const isOneIndex = new Set(files.map((file) => file.index)).size <= 1;
  return table([
    ...agents.map(({ name, status }) => [`@${name}`, status]),
    ...channels.map(({ name }) => [`#${name}`, ""]),
    ...files.map((file) => [file.path.replaceAll("\n", "\\n"), isOneIndex ? "" : file.index]),
  ]);
}

export async function find(input: InputOf<"find.search">): Promise<void> {
  const client = openClient();
  const found = await client.call("find.search", input);
  print(found, describeFound);
  if (Object.values(found).some((list) => list.length > 0)) return;
  process.exitCode = 1;
  const lacksIndex = (input.kind ?? "files") === "files" && (await client.call("indexes.list")).length === 0;
  remark(`Nothing matches "${input.query}". ${lacksIndex ? NO_INDEX : ""}`.trim());
}
