// The commands that setup writes into other programs' settings. They name nothing that belongs to one machine or one
// version of Node: they run a launcher at a fixed place in the user's home, or else the command on the PATH, and do
// nothing where Signalbox is not installed.
import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Commands } from "../clients/client.ts";
import { editWhole } from "./edit.ts";
import { type PlannedFile, planFile } from "./files.ts";

const IS_WINDOWS = process.platform === "win32";
const LAUNCHERS = ".signalbox/bin";
const SCRIPTS = { signalbox: "main.js", "signalbox-hook": "signalbox-hook.cjs" };

type Program = keyof typeof SCRIPTS;

const scriptOf = (program: Program): string =>
  fileURLToPath(new URL(`dist/cli/${SCRIPTS[program]}`, import.meta.resolve("signalbox/package.json")));

/** Folders that npm adds to the PATH are there only while its script runs. */
export const findOnPath = (name: string): string | undefined =>
  (process.env.PATH ?? "")
    .split(delimiter)
    .filter((folder) => folder !== "" && !folder.includes("node_modules"))
    .flatMap((folder) => (IS_WINDOWS ? [".exe", ".cmd"] : [""]).map((ending) => join(folder, name + ending)))
    .find((path) => existsSync(path));

const forSh = (path: string): string =>
  `'${(IS_WINDOWS ? path.replaceAll("\\", "/") : path).replaceAll("'", "'\\''")}'`;

function launcher(program: Program): string {
  // A version manager's link to Node may end with the shell, and the Node behind it may be uninstalled later.
  const node = realpathSync(process.execPath);
  return `#!/bin/sh
# Written by "signalbox setup". It finds Signalbox whatever the PATH is, and does nothing once that is uninstalled.
script=${forSh(scriptOf(program))}
if [ -f "$script" ]; then
  for node in ${forSh(node)} node; do
    command -v "$node" >/dev/null && exec "$node" "$script" "$@"
  done
fi
other=$(command -v ${program}) && ! [ "$other" -ef "$0" ] && exec "$other" "$@"
exit 0
`;
}

/** All of a user's repositories share the launchers, so nothing removes them. */
export const planLaunchers = (): Promise<PlannedFile>[] =>
  (Object.keys(SCRIPTS) as Program[]).map((program) =>
    planFile(join(homedir(), LAUNCHERS, program), editWhole("the launcher", launcher(program)), { isScript: true }),
  );

/** Words for sh, zsh and fish alike. They hold no variable, which some clients would expand themselves. */
const tryLauncher = (program: Program, words: string): string =>
  `test -x ~/${LAUNCHERS}/${program} && exec ~/${LAUNCHERS}/${program} ${words}`;

function hookCommand(words: string): string {
  // On Windows a client may use cmd, PowerShell or Git Bash, which all take forward slashes and double quotes.
  if (IS_WINDOWS) return `node "${scriptOf("signalbox-hook").replaceAll("\\", "/")}" ${words}`;
  const fromPath = `command -v signalbox-hook >/dev/null && exec signalbox-hook ${words}`;
  return `${tryLauncher("signalbox-hook", words)}; ${fromPath}; cat >/dev/null`;
}

export interface Flags {
  isStrict: boolean;
  isForUser: boolean;
}

export const serverCommand = (): Commands["server"] =>
  IS_WINDOWS
    ? { command: "node", args: [scriptOf("signalbox"), "mcp"] }
    : { command: "sh", args: ["-c", `${tryLauncher("signalbox", "mcp")}; exec signalbox mcp`] };

export function commandsFor(client: string, { isStrict, isForUser }: Flags): Commands {
  const words = [client, isStrict && "--strict", isForUser && "--user"].filter(Boolean).join(" ");
  const ifInstalled = `if (Get-Command signalbox-hook -ErrorAction SilentlyContinue) { signalbox-hook ${words} }`;
  return {
    server: serverCommand(),
    hook: hookCommand(words),
    powershell: IS_WINDOWS ? hookCommand(words) : ifInstalled,
    wake: hookCommand(`${words} --wake`),
  };
}

/** A line for one of git's hooks, which run in sh on every system. */
export const gitHookLine = (words: string): string =>
  `(PATH=~/${LAUNCHERS}:"$PATH"; ! command -v signalbox >/dev/null || signalbox ${words})`;

/** Also recognises the commands that earlier releases wrote. */
export const isOwnHook = (command: string): boolean =>
  /(?:^|[\s/\\"])signalbox-hook(?:\.cjs)?\\?["']? \w/.test(command);
