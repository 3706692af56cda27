// Qwen Code, which has Claude Code's events and Gemini CLI's tools.
import { appendFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { answerClaude, COMMON_EVENTS } from "./claude.ts";
import { type AgentClient, ALLOWED_TOOLS, hookEntries } from "./client.ts";
import { cutShort, readNotification } from "./payload.ts";

export const qwen: AgentClient = {
  title: "Qwen Code",
  programs: ["qwen"],
  nextStep: "start a new session",
  userFolder: () => process.env.QWEN_HOME || join(homedir(), ".qwen"),
  settings: ({ server, hook }, project) => [
    {
      format: "json",
      path: join(project ? join(project, ".qwen") : qwen.userFolder(), "settings.json"),
      initial: { $version: 4 },
      server: { key: "mcpServers", entry: server },
      lists: { "permissions.allow": ALLOWED_TOOLS.map((tool) => `mcp__signalbox__${tool}`) },
      hooks: hookEntries(qwen, ({ matcher, seconds }) => ({
        matcher,
        hooks: [{ name: "signalbox", type: "command", command: hook, timeout: seconds && seconds * 1000 }],
      })),
    },
  ],
  offSwitch: ["disableAllHooks", true],

  events: { ...COMMON_EVENTS, PostToolUseFailure: "after-tool", Notification: "needs-you", StopFailure: "stop" },
  tools: { read_file: "read", edit: "edit", write_file: "replace", run_shell_command: "shell" },
  variables: ["QWEN_PROJECT_DIR"],
  refine(event, payload) {
    if (payload.hook_event_name === "StopFailure") return cutShort(event);
    // It submits an empty prompt with the results of each round of tool calls.
    if (payload.prompt === "") return { ...event, phase: "after-tool" };
    // It says at every stop that a hook has prolonged the turn.
    return readNotification({ ...event, mustStop: false }, payload);
  },
  answer: answerClaude,
  isBriefedAtPrompt: true,

  // Only in a terminal does it report a session's start.
  isHeadless: ({ event }) => event.phase !== "start",
  waker({ event, args }) {
    const words = args.flatMap((arg) => (arg.startsWith("--input-file=") ? ["--input-file", arg.slice(13)] : arg));
    const file = words.includes("--input-file") && words[words.indexOf("--input-file") + 1];
    if (!file) return undefined;
    const path = resolve(event.variables?.QWEN_PROJECT_DIR ?? event.cwd, file);
    return async (text) => appendFileSync(path, `${JSON.stringify({ type: "submit", text })}\n`);
  },
};
