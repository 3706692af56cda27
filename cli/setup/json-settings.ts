import { isDeepStrictEqual } from "node:util";
import type { Fields, JsonSettings } from "../clients/client.ts";
import { type Edit, SERVER_NAME, startsBridge } from "./edit.ts";
import { JsonDocument, type JsonPath } from "./json-edit.ts";
import { isOwnHook } from "./launch.ts";

const END = Number.POSITIVE_INFINITY;

const listOf = (value: unknown): Fields[] => (Array.isArray(value) ? value : []);

function setMissing(document: JsonDocument, path: JsonPath, values: Fields = {}): string[] {
  const missing = Object.entries(values).filter(([key]) => document.get([...path, key]) === undefined);
  for (const [key, value] of missing) document.set([...path, key], value);
  return missing.map(([key, value]) => `add ${JSON.stringify(key)}: ${JSON.stringify(value)}`);
}

/** Settings that the user gave the server, such as `env`, stay. */
function editServer(document: JsonDocument, server: NonNullable<JsonSettings["server"]>, isWanted: boolean): string[] {
  const path = [server.key, SERVER_NAME];
  const present = document.get(path);
  if (present === undefined ? !isWanted : !startsBridge(present)) return [];
  if (!isWanted) {
    document.remove(path);
    return ["remove the MCP server"];
  }
  const stale = Object.entries(server.entry).filter(([key, value]) => !isDeepStrictEqual(Object(present)[key], value));
  for (const [key, value] of stale) document.set([...path, key], value);
  const change = stale.length > 0 ? [`${present ? "update" : "add"} the MCP server`] : [];
  return [...change, ...setMissing(document, path, server.defaults)];
}

function editList(document: JsonDocument, name: string, items: string[], isWanted: boolean): string[] {
  const path = name.split(".");
  const indexOf = (item: unknown): number => listOf(document.get(path)).indexOf(item as Fields);
  const changed = items.filter((item) => indexOf(item) < 0 === isWanted);
  for (const item of changed) {
    if (isWanted) document.set([...path, END], item);
    else document.remove([...path, indexOf(item)]);
  }
  const what = changed.length > 1 ? `${changed.length} of Signalbox's tools` : JSON.stringify(changed[0]);
  return changed.length === 0 ? [] : [isWanted ? `add ${what} to ${name}` : `remove ${what} from ${name}`];
}

const isOwn = (handler: Fields | null): boolean => isOwnHook(String(handler?.command ?? handler?.bash));

/** Where our handlers are under an event: whole entries, or single handlers in a group that also has the user's. */
function findOwn(document: JsonDocument, event: string): JsonPath[] {
  return listOf(document.get(["hooks", event])).flatMap((entry, at) => {
    const handlers = listOf(entry?.hooks);
    if (isOwn(entry) || (handlers.length > 0 && handlers.every(isOwn))) return [["hooks", event, at]];
    return handlers.flatMap((handler, within) => (isOwn(handler) ? [["hooks", event, at, "hooks", within]] : []));
  });
}

/** Leaves the file with just these hooks of ours, beside all of the user's. */
function editHooks(document: JsonDocument, wanted: Record<string, Fields>): string[] {
  const changed = { add: [] as string[], update: [] as string[], remove: [] as string[] };
  for (const event of new Set([...Object.keys(wanted), ...Object.keys(document.get(["hooks"]) ?? {})])) {
    // Through JSON, to drop what is undefined.
    const entries = Object.hasOwn(wanted, event) ? [JSON.parse(JSON.stringify(wanted[event]))] : [];
    const own = findOwn(document, event);
    const present = own.map((path) => document.get(path));
    if (isDeepStrictEqual(present, entries)) continue;
    // Added first, so that the event's list keeps its place in the file.
    for (const entry of entries) document.set(["hooks", event, END], entry);
    for (const path of own.toReversed()) document.remove(path);
    changed[entries.length === 0 ? "remove" : own.length > 0 ? "update" : "add"].push(event);
  }
  return Object.entries(changed).flatMap(([verb, events]) =>
    events.length > 0 ? `${verb} hooks: ${events.join(", ")}` : [],
  );
}

/** Adds our settings to a file, or removes them, and the file too if nothing of the user's is left. */
export const editJson =
  ({ server, hooks, lists = {}, required, initial }: Omit<JsonSettings, "format" | "path">, isWanted: boolean): Edit =>
  (text) => {
    const isNew = text.trim() === "";
    const document = new JsonDocument(isNew ? "{}\n" : text);
    if (isNew && isWanted) setMissing(document, [], initial);
    const changes = [
      ...(isWanted ? setMissing(document, [], required) : []),
      ...(server ? editServer(document, server, isWanted) : []),
      ...Object.entries(lists).flatMap(([name, items]) => editList(document, name, items, isWanted)),
      ...(hooks ? editHooks(document, isWanted ? hooks : {}) : []),
    ];
    const isBare = ["{}", JSON.stringify({ ...initial, ...required })].includes(document.text.replace(/\s/g, ""));
    return { text: isBare ? undefined : document.text, changes };
  };
