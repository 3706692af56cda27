// Where each client keeps its settings, and what goes into them.
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { type ClientName, DIALECTS } from "../hooks/dialects.ts";
import { WAKE_WITHIN_MS } from "../hooks/protocol.ts";
import type { Edit } from "./edit.ts";
import { editJson, type Handler, type HookEntry, hooksStep, serverStep, versionStep } from "./json-settings.ts";
import { findOnPath, type Launch } from "./launch.ts";
import { editToml } from "./toml-settings.ts";

const HOOK_TIMEOUT_S = 60;

export interface AgentClient {
  title: string;
  programs: string[];
  /** The variable that moves its folder in the user's home. */
  homeVariable?: string;
  /** What the user must still do before it takes effect. */
  nextStep: string;
  /** Its files and their edits. `project` is the project's root, unless setting up for the user; no `launch` removes. */
  edits(folder: string, project: string | undefined, launch: Launch | undefined): [path: string, edit: Edit][];
}

type Shape = (handler: Handler, matcher: { matcher?: string }, phase: string) => HookEntry;

function hooksOf(name: ClientName, launch: Launch | undefined, shape: Shape): Record<string, HookEntry> {
  if (!launch) return {};
  const { events, matcher } = DIALECTS[name];
  const handler = { type: "command", command: launch.hook(name) };
  return Object.fromEntries(
    Object.entries(events).map(([event, phase]) => [
      event,
      shape(handler, phase === "before-tool" ? { matcher } : {}, phase),
    ]),
  );
}

/** A session's end keeps the client's own short time-out. */
const timeout = (phase: string, unitsPerSecond = 1): { timeout?: number } =>
  phase === "end" ? {} : { timeout: HOOK_TIMEOUT_S * unitsPerSecond };

const inGroup: Shape = (handler, matcher, phase) => ({ ...matcher, hooks: [{ ...handler, ...timeout(phase) }] });

const withWaker: Shape = (handler, matcher, phase) => {
  if (phase !== "stop") return inGroup(handler, matcher, phase);
  const waker = { command: `${handler.command} --wake`, asyncRewake: true, timeout: WAKE_WITHIN_MS / 1000 };
  return { hooks: [timeout(phase), waker].map((settings) => ({ ...handler, ...settings })) };
};

const inMilliseconds: Shape = (handler, matcher, phase) => ({
  ...matcher,
  hooks: [{ name: "signalbox", ...handler, ...timeout(phase, 1000) }],
});

const flat: Shape = ({ command }, matcher, phase) => ({
  command,
  ...matcher,
  ...timeout(phase),
});

export const CLIENTS: Record<ClientName, AgentClient> = {
  claude: {
    title: "Claude Code",
    programs: ["claude"],
    homeVariable: "CLAUDE_CONFIG_DIR",
    nextStep: "start a new session, and approve the server if asked",
    edits: (folder, project, launch) => [
      [
        project ? join(project, ".mcp.json") : join(process.env.CLAUDE_CONFIG_DIR || homedir(), ".claude.json"),
        editJson(serverStep(launch?.server)),
      ],
      [join(folder, "settings.json"), editJson(hooksStep(hooksOf("claude", launch, withWaker)))],
    ],
  },
  codex: {
    title: "Codex",
    programs: ["codex"],
    homeVariable: "CODEX_HOME",
    nextStep: "trust the project, then the hooks under /hooks; until then it skips them",
    edits: (folder, _, launch) => [
      [join(folder, "config.toml"), editToml(launch?.server)],
      [join(folder, "hooks.json"), editJson(hooksStep(hooksOf("codex", launch, inGroup)))],
    ],
  },
  cursor: {
    title: "Cursor",
    programs: ["cursor", "cursor-agent"],
    nextStep: "trust the workspace, and switch the server on in the MCP settings",
    edits: (folder, _, launch) => [
      [join(folder, "mcp.json"), editJson(serverStep(launch?.server))],
      [
        join(folder, "hooks.json"),
        editJson(...(launch ? [versionStep] : []), hooksStep(hooksOf("cursor", launch, flat))),
      ],
    ],
  },
  gemini: {
    title: "Gemini CLI",
    programs: ["gemini"],
    nextStep: "start a new session in a trusted folder",
    edits: (folder, _, launch) => [
      [
        join(folder, "settings.json"),
        editJson(serverStep(launch?.server), hooksStep(hooksOf("gemini", launch, inMilliseconds))),
      ],
    ],
  },
};

export function folderOf(name: ClientName, project: string | undefined): string {
  if (project) return join(project, `.${name}`);
  return process.env[CLIENTS[name].homeVariable ?? ""] || join(homedir(), `.${name}`);
}

export const isInstalled = (name: ClientName, project: string | undefined): boolean =>
  [project, undefined].some((place) => existsSync(folderOf(name, place))) || CLIENTS[name].programs.some(findOnPath);
