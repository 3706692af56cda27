// Plays an agent's client: runs the hooks in a project's settings as that client does, with the input that its
// documentation shows, and reads their output as it would.
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import type { RunOptions, RunResult, Variables } from "./hub.ts";

export const KINDS = ["claude", "codex", "cursor", "gemini"] as const;

export type Kind = (typeof KINDS)[number];
type Fields = Record<string, unknown>;
type ToolCall = [name: string, input: Fields];

/** What a hook may print, for any of the clients. */
interface Output {
  hookSpecificOutput?: { permissionDecision?: string; permissionDecisionReason?: string; additionalContext?: string };
  decision?: string;
  reason?: string;
  systemMessage?: string;
  permission?: string;
  agent_message?: string;
  additional_context?: string;
  followup_message?: string;
}

interface Client {
  settings: string;
  events: Record<string, string>;
  common(session: string, cwd: string): Fields;
  edit(file: string, cwd: string): ToolCall;
  shell(command: string, cwd: string): ToolCall;
  call(tool: string): string;
  stop(again: boolean): Fields;
  read(output: Output, event: string): { refusal?: string; context?: string; warning?: string };
}

interface Handler {
  command: string;
  asyncRewake?: boolean;
}

/** Cursor lists handlers themselves, and the others groups of them. */
type Entry = Handler & { matcher?: string; hooks?: Handler[] };

export interface AgentOptions {
  /** Holds the settings. */
  root: string;
  env: Variables;
  cwd?: string;
  session?: string;
  /** Goes into every payload, as a subagent's id does. */
  extra?: Fields;
}

const CLAUDE_EVENTS = {
  start: "SessionStart",
  prompt: "UserPromptSubmit",
  before: "PreToolUse",
  after: "PostToolUse",
  stop: "Stop",
  end: "SessionEnd",
};

const commonFields = (session: string, cwd: string) => ({
  session_id: session,
  transcript_path: "/tmp/transcript.jsonl",
  cwd,
});

const readClaude: Client["read"] = (output) => ({
  refusal:
    output.hookSpecificOutput?.permissionDecision === "deny"
      ? output.hookSpecificOutput.permissionDecisionReason
      : undefined,
  context: output.decision === "block" ? output.reason : output.hookSpecificOutput?.additionalContext,
  warning: output.systemMessage,
});

const CLIENTS: Record<Kind, Client> = {
  claude: {
    settings: ".claude/settings.json",
    events: CLAUDE_EVENTS,
    common: (session, cwd) => ({ ...commonFields(session, cwd), permission_mode: "default" }),
    edit: (file_path) => ["Edit", { file_path, old_string: "a", new_string: "b", replace_all: false }],
    shell: (command) => ["Bash", { command, description: "Run it" }],
    call: (tool) => `mcp__signalbox__${tool}`,
    stop: (again) => ({ stop_hook_active: again, last_assistant_message: "Done." }),
    read: readClaude,
  },
  codex: {
    settings: ".codex/hooks.json",
    events: CLAUDE_EVENTS,
    common: (session, cwd) => ({ ...commonFields(session, cwd), model: "m", permission_mode: "default", turn_id: "1" }),
    edit: (file, cwd) => [
      "apply_patch",
      { command: `*** Begin Patch\n*** Update File: ${relative(cwd, file)}\n@@\n-a\n+b\n*** End Patch\n` },
    ],
    shell: (command) => ["Bash", { command }],
    call: (tool) => `mcp__signalbox__${tool}`,
    stop: (again) => ({ stop_hook_active: again, last_assistant_message: null }),
    read: readClaude,
  },
  cursor: {
    settings: ".cursor/hooks.json",
    events: { start: "sessionStart", before: "preToolUse", after: "postToolUse", stop: "stop", end: "sessionEnd" },
    common: (session, cwd) => ({
      conversation_id: session,
      generation_id: randomUUID(),
      cursor_version: "2.4.0",
      workspace_roots: [cwd],
      user_email: null,
      transcript_path: null,
    }),
    edit: (file_path) => ["Write", { file_path, content: "b" }],
    shell: (command, cwd) => ["Shell", { command, working_directory: cwd }],
    call: (tool) => `MCP:${tool}`,
    stop: (again) => ({ status: "completed", loop_count: again ? 1 : 0 }),
    read: (output) => ({
      refusal: output.permission === "deny" ? output.agent_message : undefined,
      context: output.additional_context ?? output.followup_message,
    }),
  },
  gemini: {
    settings: ".gemini/settings.json",
    events: { ...CLAUDE_EVENTS, prompt: "BeforeAgent", before: "BeforeTool", after: "AfterTool", stop: "AfterAgent" },
    common: (session, cwd) => ({ ...commonFields(session, cwd), timestamp: new Date().toISOString() }),
    edit: (file_path) => ["replace", { file_path, old_string: "a", new_string: "b", instruction: "Change it" }],
    shell: (command) => ["run_shell_command", { command }],
    call: (tool) => `mcp_signalbox_${tool}`,
    stop: (again) => ({ prompt: "Go.", prompt_response: "Done.", stop_hook_active: again }),
    read: (output, event) => ({
      refusal: output.decision === "deny" && event === "BeforeTool" ? output.reason : undefined,
      context: output.decision === "deny" ? output.reason : output.hookSpecificOutput?.additionalContext,
      warning: output.systemMessage,
    }),
  },
};

export async function runShell(command: string, { cwd, env, input = "" }: RunOptions): Promise<RunResult> {
  const child = spawn("sh", ["-c", command], { cwd, env });
  const result = { code: 0, stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (chunk) => {
      result[stream] += chunk;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  [result.code] = await once(child, "close");
  return result;
}

function handlersFor(file: string, event: string, tool: unknown): Handler[] {
  let settings: { hooks?: Record<string, Entry[]> } = {};
  try {
    settings = JSON.parse(readFileSync(file, "utf8"));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
  }
  return (settings.hooks?.[event] ?? [])
    .filter(({ matcher }) => !matcher || new RegExp(matcher).test(String(tool)))
    .flatMap((entry) => entry.hooks ?? entry);
}

export function agentClient(kind: Kind, { root, env, cwd = root, session = randomUUID(), extra = {} }: AgentOptions) {
  const client = CLIENTS[kind];

  async function fire(moment: string, fields: Fields = {}, inBackground = false) {
    const event = client.events[moment] ?? moment;
    const input = JSON.stringify({ ...client.common(session, cwd), hook_event_name: event, ...extra, ...fields });
    const handler = handlersFor(join(root, client.settings), event, fields.tool_name).find(
      ({ asyncRewake = false }) => asyncRewake === inBackground,
    );
    const result = handler ? await runShell(handler.command, { cwd, env, input }) : { code: 0, stdout: "", stderr: "" };
    return { ...result, ...client.read(JSON.parse(result.stdout || "{}"), event) };
  }

  /** A client gives the hooks before and after one call the same id. */
  const openCalls = new Map<string, string>();
  function tool(moment: string, [tool_name, tool_input]: ToolCall) {
    const call = JSON.stringify([tool_name, tool_input]);
    const tool_use_id = (moment === "after" && openCalls.get(call)) || randomUUID();
    if (moment === "before") openCalls.set(call, tool_use_id);
    else openCalls.delete(call);
    return fire(moment, { tool_name, tool_input, tool_use_id });
  }
  const agent = {
    session,
    name: undefined as string | undefined,
    fire,
    async start() {
      const result = await fire(extra.agent_id ? "SubagentStart" : "start", { source: "startup" });
      agent.name = /as "([^"]+)"/.exec(result.context ?? "")?.[1];
      return result;
    },
    beforeEdit: (file: string) => tool("before", client.edit(join(cwd, file), cwd)),
    afterEdit: (file: string) => tool("after", client.edit(join(cwd, file), cwd)),
    beforeShell: (command: string) => tool("before", client.shell(command, cwd)),
    afterShell: (command: string) => tool("after", client.shell(command, cwd)),
    beforeCall: (name: string, args: Fields) => tool("before", [client.call(name), args]),
    afterRead: () => tool("after", ["Read", { file_path: join(cwd, "README.md") }]),
    stop: (again = false) => fire("stop", client.stop(again)),
    /** Settles when the hook that wakes an idle agent has ended. */
    idle: (again = false) => fire("stop", client.stop(again), true),
    end: () => fire("end", { reason: "other" }),
    subagent: (agent_id: string, agent_type = "general-purpose") =>
      agentClient(kind, { root, env, cwd, session, extra: { agent_id, agent_type } }),
  };
  return agent;
}
