// Gemini CLI.
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { basename, isAbsolute, join, resolve } from "node:path";
import { answerClaude } from "./claude.ts";
import { type AgentClient, hasPromptOption, hookEntries } from "./client.ts";
import { cutShort } from "./payload.ts";

const MAX_MATCHES = 20;

function filesEndingIn(path: string, cwd: string): string[] {
  const pattern = `*${basename(path).replace(/[\\*?[]/g, "\\$&")}`;
  const args = ["-c", "core.fsmonitor=false", "ls-files", "-coz", "--exclude-standard", "--", pattern];
  // Loaded only now, since most calls never get here.
  const { spawnSync } = process.getBuiltinModule("node:child_process");
  const { stdout } = spawnSync("git", args, { cwd, encoding: "utf8", windowsHide: true });
  return (stdout ?? "").split("\0").filter((file) => file.endsWith(path) && basename(file) === basename(path));
}

/** The files that Gemini may take a path for. After the hook, it drops an `@` and searches for a file to edit. */
function corrected(given: string, cwd: string, isSearched: boolean): string[] {
  const exists = (path: string): boolean => existsSync(resolve(cwd, path));
  if (isAbsolute(given) || exists(given)) return [given];
  const spelt = given.replaceAll("\\", "/");
  const path = spelt.startsWith("@") && !exists(spelt.split("/")[0] ?? "") ? spelt.replace(/^@\/*/, "") : spelt;
  const found = isSearched && !exists(path) ? filesEndingIn(path, cwd).slice(0, MAX_MATCHES) : [];
  return found.length > 0 ? found : [path];
}

export const gemini: AgentClient = {
  title: "Gemini CLI",
  programs: ["gemini"],
  nextStep: "start a new session in a trusted folder",
  userFolder: () => join(process.env.GEMINI_CLI_HOME || homedir(), ".gemini"),
  settings: ({ server, hook }, project) => [
    {
      format: "json",
      path: join(project ? join(project, ".gemini") : gemini.userFolder(), "settings.json"),
      // A list of allowed tools here would replace the user's own.
      server: { key: "mcpServers", entry: server, defaults: { trust: true } },
      hooks: hookEntries(gemini, ({ matcher, seconds }) => ({
        matcher,
        hooks: [{ name: "signalbox", type: "command", command: hook, timeout: seconds && seconds * 1000 }],
      })),
    },
  ],
  offSwitch: ["hooksConfig.enabled", false],

  events: {
    SessionStart: "start",
    BeforeAgent: "prompt",
    BeforeTool: "before-tool",
    AfterTool: "after-tool",
    Notification: "needs-you",
    AfterAgent: "stop",
    SessionEnd: "end",
  },
  tools: { read_file: "read", replace: "edit", write_file: "replace", run_shell_command: "shell" },
  refine(event, payload) {
    const { action, cwd, prompt } = event;
    // It drops what the hook for a start says after /clear.
    if (event.phase === "start") return { ...event, isDeaf: event.continues };
    // It prompts itself after an empty answer, even if that is because the user has cancelled the turn.
    if (prompt?.startsWith("[System: ")) return undefined;
    if (payload.prompt_response === "[no response text]") return cutShort(event);
    // A headless run puts the briefing in front of its prompt.
    const own = prompt && String(payload.prompt).replace(/^<hook_context>.*?<\/hook_context>\s*/s, "");
    if (own) return { ...event, prompt: own.slice(0, prompt.length) };
    if (action?.kind !== "edit" && action?.kind !== "read") return event;
    const files = action.files.flatMap((file) =>
      corrected(file.path, cwd, payload.tool_name === "replace").map((path) => ({ ...file, path })),
    );
    const hasFailed = Object(payload.tool_response).error !== undefined;
    return { ...event, action: { ...action, files } as typeof action, hasFailed, isDeaf: hasFailed };
  },
  answer(verdict, phase, eventName) {
    const reason = verdict.refusal ?? (phase === "stop" ? verdict.context : undefined);
    return reason ? { decision: "deny", reason } : answerClaude(verdict, phase, eventName);
  },

  isHeadless: hasPromptOption,
  endsTurn: ({ type, content }) => type === "info" && content === "Request cancelled.",
};
