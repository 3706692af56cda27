// Edits Codex's config.toml as text, since no TOML library keeps comments. A parser checks the result.
import { isDeepStrictEqual } from "node:util";
import { parse, stringify, TomlError } from "smol-toml";
import type { Server } from "../clients/client.ts";
import { HUB_VARIABLES } from "../hooks/address.ts";
import { PROXY_VARIABLES } from "../proxy.ts";
import { type Edit, SERVER_NAME, startsBridge } from "./edit.ts";
import { lineEndOf } from "./json-edit.ts";

/** Codex gives a server only the variables that it is told to. */
const PASSED_ON = [
  ...HUB_VARIABLES,
  "SIGNALBOX_DATA",
  "SIGNALBOX_AGENT",
  "XDG_DATA_HOME",
  "XDG_CONFIG_HOME",
  ...PROXY_VARIABLES,
  "NODE_EXTRA_CA_CERTS",
];

const OWN_HEADER = new RegExp(`^\\s*\\[\\s*mcp_servers\\s*\\.\\s*(["']?)${SERVER_NAME}\\1\\s*[.\\]]`);
const STRING = String.raw`"(?:[^"\\\n]|\\.)*"|'[^'\n]*'`;
const COMMAND = new RegExp(String.raw`^([ \t]*command[ \t]*=[ \t]*)(?:${STRING})`, "m");
const ARGS = new RegExp(String.raw`^([ \t]*args[ \t]*=[ \t]*)\[(?:${STRING}|[\s,])*\]`, "m");

/** Our server's entry, and all the rest. */
function read(text: string): { own: unknown; rest: unknown } {
  try {
    const { mcp_servers = {}, ...settings } = parse(text, { integersAsBigInt: "asNeeded" });
    const { [SERVER_NAME]: own, ...servers } = mcp_servers as Record<string, unknown>;
    return structuredClone({ own, rest: [settings, servers] });
  } catch (error) {
    throw error instanceof TomlError ? new Error(`it is not valid TOML (line ${error.line})`) : error;
  }
}

/** Drops our tables and the blank line above each. Comments below a table's last value belong to what follows. */
function withoutOwn(text: string): string {
  const kept: string[] = [];
  let trailing: string[] = [];
  let isInside = false;
  for (const line of text.split(/(?<=\n)/)) {
    if (/^\s*\[/.test(line)) {
      kept.push(...trailing);
      trailing = [];
      isInside = OWN_HEADER.test(line);
      if (isInside && kept.at(-1)?.trim() === "") kept.pop();
    }
    if (!isInside) kept.push(line);
    else if (/^\s*(?:#|$)/.test(line)) trailing.push(line);
    else trailing = [];
  }
  const rest = [...kept, ...trailing].join("");
  return isInside && trailing.length === 0 && !text.endsWith("\n") ? rest.replace(/\r?\n$/, "") : rest;
}

/** The file ends as it did, with a line end or without. */
function withOwn(text: string, entry: object): string {
  const table = stringify({ mcp_servers: { [SERVER_NAME]: entry } }).trim();
  const added = text === "" ? `${table}\n` : text.endsWith("\n") ? `\n${table}\n` : `\n\n${table}`;
  return text + added.replaceAll("\n", lineEndOf(text));
}

/** Changes the two values where they stand, so that the user's own settings and comments in the table stay. */
function withUpdated(text: string, server: Server): string {
  const lines = text.split(/(?<=\n)/);
  const before = lines
    .slice(
      0,
      Math.max(
        0,
        lines.findIndex((line) => OWN_HEADER.test(line)),
      ),
    )
    .join("");
  const table = text
    .slice(before.length)
    .replace(COMMAND, (_, key) => key + JSON.stringify(server.command))
    .replace(ARGS, (_, key) => `${key}[${server.args.map((arg) => JSON.stringify(arg)).join(", ")}]`);
  return before + table;
}

function isAsMeant(edited: string, meant: ReturnType<typeof read>): boolean {
  try {
    return isDeepStrictEqual(read(edited), meant);
  } catch {
    return false;
  }
}

/** Adds the server, or removes it if there is none to add. The tools in `approved` are run without asking. */
export const editToml =
  (server: Server | undefined, approved: string[] = []): Edit =>
  (text) => {
    const { own, rest } = read(text);
    const present = startsBridge(own) ? (own as Server & { tools?: object }) : undefined;
    if (own !== present || !(server ?? present)) return { text, changes: [] };
    const unset = approved.filter((tool) => !(tool in (present?.tools ?? {})));
    const tools = Object.fromEntries(unset.map((tool) => [tool, { approval_mode: "approve" }]));
    const granted = unset.length > 0 && { tools: { ...present?.tools, ...tools } };
    const entry = server && { ...(present ?? { ...server, env_vars: PASSED_ON }), ...server, ...granted };
    if (isDeepStrictEqual(entry, present)) return { text, changes: [] };
    let edited = !entry ? withoutOwn(text) : present ? withUpdated(text, entry) : withOwn(text, entry);
    if (entry && present && granted) edited = withOwn(edited, { tools });
    if (!isAsMeant(edited, { own: entry, rest })) {
      throw new Error(`its servers are not written as [mcp_servers.NAME] tables; edit "${SERVER_NAME}" by hand`);
    }
    const verb = !server ? "remove" : present ? "update" : "add";
    return { text: edited === "" ? undefined : edited, changes: [`${verb} the MCP server`] };
  };
