// Claude Code. Most other clients follow its format for hooks, and take the parts that they share from here.
import { homedir } from "node:os";
import { join } from "node:path";
import { WAKE_WITHIN_MS } from "../hooks/protocol.ts";
import { type AgentClient, ALLOWED_TOOLS, type Commands, hookEntries, type JsonSettings } from "./client.ts";
import { cutShort, readNotification } from "./payload.ts";

export const COMMON_EVENTS: AgentClient["events"] = {
  SessionStart: "start",
  UserPromptSubmit: "prompt",
  PreToolUse: "before-tool",
  PostToolUse: "after-tool",
  Stop: "stop",
  SessionEnd: "end",
};

export const SUBAGENT_EVENTS: AgentClient["events"] = {
  SubagentStart: "subagent-start",
  SubagentStop: "subagent-stop",
};

/** It never says "allow", which would skip the question that the client puts to the user. */
export const answerClaude: AgentClient["answer"] = ({ refusal, context, warning }, phase, hookEventName) => {
  if (refusal) {
    return { hookSpecificOutput: { hookEventName, permissionDecision: "deny", permissionDecisionReason: refusal } };
  }
  if (!context) return warning ? { systemMessage: warning } : undefined;
  if (phase === "stop") return { decision: "block", reason: context };
  return { systemMessage: warning, hookSpecificOutput: { hookEventName, additionalContext: context } };
};

export const serverIn = (path: string, { server }: Commands): JsonSettings => ({
  format: "json",
  path,
  server: { key: "mcpServers", entry: server },
});

/** No hook runs when the user interrupts a turn, so the one that wakes the agent must be waiting before that. */
const WAKING_EVENTS = ["SessionStart", "UserPromptSubmit", "Stop"];

export const claude: AgentClient = {
  title: "Claude Code",
  programs: ["claude"],
  nextStep: "start a new session",
  userFolder: () => process.env.CLAUDE_CONFIG_DIR || join(homedir(), ".claude"),
  settings(commands, project) {
    const waker = { type: "command", command: commands.wake, asyncRewake: true, timeout: WAKE_WITHIN_MS / 1000 };
    const userServers = join(process.env.CLAUDE_CONFIG_DIR || homedir(), ".claude.json");
    const shared: JsonSettings = {
      format: "json",
      path: join(project ? join(project, ".claude") : claude.userFolder(), "settings.json"),
      lists: {
        "permissions.allow": ALLOWED_TOOLS.map((tool) => `mcp__signalbox__${tool}`),
        ...(project && { enabledMcpjsonServers: ["signalbox"] }),
      },
      hooks: hookEntries(claude, ({ matcher, seconds }, event) => ({
        matcher,
        hooks: [
          { type: "command", command: commands.hook, timeout: seconds },
          ...(WAKING_EVENTS.includes(event) ? [waker] : []),
        ],
      })),
    };
    if (!project) return [serverIn(userServers, commands), shared];
    // `claude --worktree` runs none of git's hooks, but every worktree reads the main one's local settings. A command
    // that is in both files runs once.
    const local = { ...shared, path: join(project, ".claude/settings.local.json"), isLocal: true };
    return [serverIn(join(project, ".mcp.json"), commands), local, shared];
  },
  offSwitch: ["disableAllHooks", true],

  events: {
    ...COMMON_EVENTS,
    PostToolUseFailure: "after-tool",
    PermissionRequest: "needs-you",
    Notification: "needs-you",
    StopFailure: "stop",
    ...SUBAGENT_EVENTS,
  },
  tools: {
    Read: "read",
    Edit: "edit",
    MultiEdit: "edit",
    NotebookEdit: "edit",
    Write: "replace",
    Bash: "shell",
    PowerShell: "shell",
    Monitor: "background",
  },
  variables: ["CLAUDE_CODE_ENTRYPOINT", "CLAUDE_CODE_SESSION_ATTENDED"],
  refine(event, payload) {
    if (payload.hook_event_name === "StopFailure") return cutShort(event);
    // A wake-up and the end of a background task arrive as prompts, which the user did not write.
    if (event.prompt?.startsWith("<task-notification>")) return { ...event, prompt: undefined };
    return readNotification(event, payload);
  },
  answer: answerClaude,

  isHeadless: ({ event: { variables = {} } }) =>
    variables.CLAUDE_CODE_ENTRYPOINT?.startsWith("sdk") || variables.CLAUDE_CODE_SESSION_ATTENDED === "0",
  endsTurn({ type, message }) {
    const [part] = type === "user" ? [Object(message).content].flat() : [];
    return String(part?.text).startsWith("[Request interrupted by user");
  },
  wakingHookGives: "mail",
};
