// How each client words a hook's input and wants its output.
import { resolve } from "node:path";
import type { FileEdit, FileRead } from "../tree/access.ts";
import { editsInPatch } from "../tree/shell/patch.ts";
import type { Action, HookEvent, HookPhase, Verdict } from "./protocol.ts";

export const CLIENT_NAMES = ["claude", "codex", "cursor", "gemini"] as const;
export type ClientName = (typeof CLIENT_NAMES)[number];

type Fields = Record<string, unknown>;

interface Dialect {
  events: Record<string, HookPhase>;
  /** The tools to be asked about beforehand: those that edit, the shell, and the hub's own. */
  matcher: string;
  /** Gives nothing where the client has no way to hear this. */
  answer(verdict: Verdict, phase: HookPhase, eventName: string): Fields | undefined;
}

const CLAUDE_EVENTS: Dialect["events"] = {
  SessionStart: "start",
  UserPromptSubmit: "prompt",
  PreToolUse: "before-tool",
  PostToolUse: "after-tool",
  Stop: "stop",
  SubagentStart: "subagent-start",
  SubagentStop: "subagent-stop",
  SessionEnd: "end",
};

/** It never says "allow", which would skip the question that the client puts to the user. */
const answerClaude: Dialect["answer"] = ({ refusal, context, warning }, phase, hookEventName) => {
  if (refusal) {
    return { hookSpecificOutput: { hookEventName, permissionDecision: "deny", permissionDecisionReason: refusal } };
  }
  if (!context) return warning ? { systemMessage: warning } : undefined;
  if (phase === "stop") return { decision: "block", reason: context };
  return { systemMessage: warning, hookSpecificOutput: { hookEventName, additionalContext: context } };
};

export const DIALECTS: Record<ClientName, Dialect> = {
  claude: {
    events: { ...CLAUDE_EVENTS, PostToolUseFailure: "after-tool", PermissionRequest: "needs-you" },
    matcher: "^(Edit|MultiEdit|Write|NotebookEdit|Bash|PowerShell|mcp__signalbox__.*)$",
    answer: answerClaude,
  },
  codex: { events: CLAUDE_EVENTS, matcher: "^(apply_patch|Bash|mcp__signalbox__.*)$", answer: answerClaude },
  cursor: {
    events: {
      sessionStart: "start",
      preToolUse: "before-tool",
      postToolUse: "after-tool",
      stop: "stop",
      sessionEnd: "end",
    },
    matcher: "^(Write|Delete|Shell|MCP:.*comm_.*)$",
    answer({ refusal, context }, phase) {
      if (refusal) return { permission: "deny", user_message: refusal, agent_message: refusal };
      if (!context) return undefined;
      return phase === "stop" ? { followup_message: context } : { additional_context: context };
    },
  },
  gemini: {
    events: {
      SessionStart: "start",
      BeforeAgent: "prompt",
      BeforeTool: "before-tool",
      AfterTool: "after-tool",
      AfterAgent: "stop",
      SessionEnd: "end",
    },
    matcher: "^(write_file|replace|run_shell_command|.*comm_[a-z]+)$",
    answer(verdict, phase, eventName) {
      const reason = verdict.refusal ?? (phase === "stop" ? verdict.context : undefined);
      return reason ? { decision: "deny", reason } : answerClaude(verdict, phase, eventName);
    },
  },
};

const MAX_PROMPT_LENGTH = 400;

const READ_TOOL = /^(?:Read|read_file)$/;
const EDIT_TOOL = /^(?:Edit|MultiEdit|Write|NotebookEdit|Delete|write_file|replace)$/;
const SHELL_TOOL = /^(?:Bash|PowerShell|Shell|run_shell_command)$/;

const firstText = (...values: unknown[]): string | undefined =>
  values.find((value): value is string => typeof value === "string" && value !== "");

function readOf(path: string, { offset, limit }: Fields): FileRead {
  if (typeof offset !== "number" && typeof limit !== "number") return { path };
  const first = Math.max(Number(offset) || 1, 1);
  return { path, lines: { first, last: first + (Number(limit) || Number.MAX_SAFE_INTEGER - first) - 1 } };
}

function editOf(tool: string, path: string, input: Fields): FileEdit {
  if (/^(?:Write|write_file|Delete)$/.test(tool)) return { path, how: tool === "Delete" ? "delete" : "replace" };
  const parts: Fields[] = Array.isArray(input.edits) ? input.edits : [input];
  return { path, how: "edit", matches: parts.map((part) => ({ text: firstText(part?.old_string) ?? "" })) };
}

function actionOf(tool: string, input: Fields): Action | undefined {
  const command = firstText(input.command);
  const file = firstText(input.file_path, input.notebook_path, input.path);
  if (READ_TOOL.test(tool) && file) return { kind: "read", files: [readOf(file, input)] };
  if (EDIT_TOOL.test(tool) && file) return { kind: "edit", files: [editOf(tool, file, input)] };
  if (tool === "apply_patch" && command) return { kind: "edit", files: editsInPatch(command) };
  if (SHELL_TOOL.test(tool) && command)
    return { kind: "shell", command, inBackground: (input.run_in_background ?? input.is_background) === true };
  const [own] = /comm_[a-z]+$/.exec(tool) ?? [];
  return own ? { kind: "call", tool: own, args: input } : undefined;
}

/** Gives nothing for an event that is not ours to handle. */
export function readEvent(client: ClientName, payload: Fields): HookEvent | undefined {
  const { events } = DIALECTS[client];
  const eventName = String(payload.hook_event_name);
  const phase = Object.hasOwn(events, eventName) ? events[eventName] : undefined;
  // Cursor also runs the hooks that it finds in Claude Code's settings, beside its own.
  if (!phase || (client !== "cursor" && "cursor_version" in payload)) return undefined;
  const session = firstText(payload.conversation_id, payload.session_id);
  if (!session) throw new Error("the hook's input names no session");
  const input = (payload.tool_input ?? {}) as Fields;
  const id = firstText(payload.agent_id);
  const root = Array.isArray(payload.workspace_roots) ? payload.workspace_roots[0] : undefined;
  return {
    phase,
    client,
    session,
    subagent: id ? { id, type: firstText(payload.agent_type) ?? "subagent" } : undefined,
    cwd: resolve(
      firstText(payload.cwd, root) ?? "",
      firstText(input.working_directory, input.dir_path, input.cwd) ?? "",
    ),
    action: phase.endsWith("-tool") ? actionOf(String(payload.tool_name), input) : undefined,
    callId: firstText(payload.tool_use_id),
    hasFailed: eventName === "PostToolUseFailure",
    prompt: phase === "prompt" ? firstText(payload.prompt)?.slice(0, MAX_PROMPT_LENGTH) : undefined,
    hasDetachedShell: client === "cursor",
    mustStop:
      payload.stop_hook_active === true ||
      Number(payload.loop_count) > 0 ||
      /^(?:aborted|error)$/.test(`${payload.status}`),
  };
}
