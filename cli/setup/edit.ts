import type { Server } from "../clients/client.ts";

/** A file's new text, and what has changed, in words. No text means that the file should not exist. */
export interface Edited {
  text: string | undefined;
  changes: string[];
}

/** Changes a file's text, which is empty if it does not exist. Throws the reason why it cannot. */
export type Edit = (text: string) => Edited;

export const SERVER_NAME = "signalbox";

/** An entry under our name that does not start the bridge is the user's own, such as one with a hub's URL. */
export function startsBridge(entry: unknown): entry is Server {
  const { command, args = [] } = Object(entry);
  return /(?:^| )mcp$/.test(String([command, args].flat().at(-1)));
}

/** For a file that is all ours. No `wanted` removes it. */
export const editWhole =
  (what: string, wanted: string | undefined): Edit =>
  (text) => {
    // Git may have changed the line ends.
    if (text.replaceAll("\r\n", "\n") === (wanted ?? "")) return { text, changes: [] };
    if (text !== "" && !text.includes('Written by "signalbox setup"')) throw new Error("setup did not write it");
    return { text: wanted, changes: [`${!wanted ? "remove" : text === "" ? "add" : "update"} ${what}`] };
  };
