import { type Item, itemsOf, TRANSFER_LIMITS } from "../../schema/export-file.ts";
import type { ImportResult } from "../../schema/transfer.ts";
import type { Client } from "./client.ts";
import type { CallOptions } from "./options.ts";
import { fetchWithRetries } from "./retrying-fetch.ts";

/** One part of an export. The parts' texts, joined, are the file. */
export interface ExportPart {
  /** The next piece of the file. */
  text: string;
  /** How many changes the workspace has had since the export began. */
  changes: number;
}

/** A whole workspace, of any size, piece by piece. It goes on by itself after the hub has restarted. */
export async function* exportWorkspace(client: Client, options?: CallOptions): AsyncGenerator<ExportPart> {
  let cursor: string | undefined;
  do {
    const { next, ...part } = await client.call("workspace.export", { cursor }, options);
    yield part;
    cursor = next ?? undefined;
  } while (cursor !== undefined);
}

/** Options of `importWorkspace`. */
export interface ImportOptions extends CallOptions {
  /** Erase what the workspace holds, in the same step. */
  replace?: boolean | undefined;
}

/** A part has the shape of an export. */
function partOf(items: readonly Item[]): string {
  const isSameList = (a: Item | undefined, b: Item | undefined): boolean =>
    !!a?.isRecord && !!b?.isRecord && a.name === b.name;
  const pieces = items.map((item, at) => {
    const opening = isSameList(items[at - 1], item) ? "" : `${JSON.stringify(item.name)}:${item.isRecord ? "[" : ""}`;
    return opening + item.json + (item.isRecord && !isSameList(item, items[at + 1]) ? "]" : "");
  });
  return `{${pieces.join(",")}}`;
}

/** Safari cannot iterate a stream. */
async function* chunksOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  for (let read = await reader.read(); !read.done; read = await reader.read()) yield read.value;
}

/** Loads an export of any size, ours or agent-comm's. The workspace changes only when the last part is in. */
export async function importWorkspace(
  client: Client,
  file: ReadableStream<Uint8Array> | AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  { replace = false, signal }: ImportOptions = {},
): Promise<ImportResult> {
  const id = crypto.randomUUID();
  let offset = 0;
  let result: ImportResult | undefined;
  const chunks = "getReader" in file ? chunksOf(file) : file;
  for await (const { items, isLast } of itemsOf(chunks, TRANSFER_LIMITS.partLength)) {
    const path = `/api/import?id=${id}&offset=${offset}&more=${!isLast}&replace=${replace}`;
    const init = { method: "POST", headers: { "content-type": "application/json" }, body: partOf(items), signal };
    result = await fetchWithRetries<ImportResult>(client, path, init, (response) => response.json());
    offset += items.length;
  }
  return result as ImportResult;
}
