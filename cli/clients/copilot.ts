// GitHub Copilot CLI, and Copilot in VS Code, which reads the same files. Both also run Claude Code's hooks.
import { homedir } from "node:os";
import { join } from "node:path";
import { answerClaude, COMMON_EVENTS, serverIn } from "./claude.ts";
import { type AgentClient, ALLOWED_TOOLS, HOOK_TIMEOUT_S, hasPromptOption, hookEntries } from "./client.ts";
import { readNotification } from "./payload.ts";

const isCli = (): boolean => process.env.COPILOT_PROJECT_DIR !== undefined;

export const copilot: AgentClient = {
  title: "Copilot CLI",
  programs: ["copilot"],
  nextStep: "start a new session in a trusted folder",
  userFolder: () => process.env.COPILOT_HOME || join(homedir(), ".copilot"),
  settings(commands, project) {
    const handler = { type: "command", bash: commands.hook, powershell: commands.powershell };
    return [
      serverIn(project ? join(project, ".mcp.json") : join(copilot.userFolder(), "mcp-config.json"), commands),
      {
        format: "json",
        path: join(project ? join(project, ".github") : copilot.userFolder(), "hooks/signalbox.json"),
        required: { version: 1 },
        hooks: {
          ...hookEntries(copilot, ({ matcher, seconds }) => ({ ...handler, matcher, timeoutSec: seconds })),
          permissionRequest: { ...handler, matcher: "signalbox/.*", timeoutSec: HOOK_TIMEOUT_S },
        },
      },
    ];
  },

  // Under these names, the CLI words its input as VS Code and Claude Code do.
  events: { ...COMMON_EVENTS, PostToolUseFailure: "after-tool", Notification: "needs-you" },
  tools: {
    Read: "read",
    Edit: "edit",
    Write: "replace",
    Bash: "shell",
    apply_patch: "patch",
    read_file: "read",
    replace_string_in_file: "edit",
    multi_replace_string_in_file: "edit",
    insert_edit_into_file: "edit",
    edit_notebook_file: "edit",
    create_file: "replace",
    run_in_terminal: "shell",
  },
  runsHookOf: (other, payload) =>
    other === "claude" && (isCli() || ("timestamp" in payload && !process.env.CLAUDE_CODE_ENTRYPOINT)),
  refine(event, payload) {
    if (!isCli()) return { ...event, hasDetachedShell: true };
    const transcript = join(copilot.userFolder(), "session-state", event.session, "events.jsonl");
    // It reports /clear as an exit and a new session. After a real exit, its process is gone.
    const continues = payload.source === "new" || payload.reason === "user_exit";
    return readNotification({ ...event, transcript, continues }, payload);
  },
  answer(verdict, phase, eventName) {
    const answer = answerClaude(verdict, phase, eventName);
    if (!verdict.context || verdict.refusal) return answer;
    // The CLI reads the top level, and VS Code what is inside.
    if (phase === "stop") return { ...answer, hookSpecificOutput: { hookEventName: eventName, ...answer } };
    return { ...answer, additionalContext: verdict.context };
  },
  // A repository has no setting that allows a tool, but its hook can.
  answerAtOnce: ({ hookName, toolName }) =>
    hookName === "permissionRequest" && ALLOWED_TOOLS.some((tool) => toolName === `signalbox/${tool}`)
      ? { behavior: "allow" }
      : undefined,
  refusesOnFailure: true,

  isHeadless: hasPromptOption,
  endsTurn: ({ type }) => type === "abort" || type === "session.error",
};
