// Reads a hook's input. Clients agree on most of it, and differ in the names of their events, tools and arguments.
import { resolve } from "node:path";
import type { Action, HookEvent } from "../hooks/protocol.ts";
import type { FileEdit, FileRead } from "../tree/access.ts";
import { editsInPatch } from "../tree/shell/patch.ts";
import type { AgentClient, Fields, ToolKind } from "./client.ts";

const MAX_PROMPT_LENGTH = 400;
const MAX_CALL_ID_LENGTH = 400;

export const firstText = (...values: unknown[]): string | undefined =>
  values.find((value): value is string => typeof value === "string" && value !== "");

const lookUp = <Value>(table: Record<string, Value>, key: unknown): Value | undefined =>
  Object.hasOwn(table, String(key)) ? table[String(key)] : undefined;

const pathIn = (input: Fields): string | undefined =>
  firstText(input.file_path, input.filePath, input.notebook_path, input.path);

function readOf(path: string, input: Fields): FileRead {
  const range = Array.isArray(input.view_range) ? input.view_range : [];
  const [first = 0, last = 0, limit = 0] = [
    input.offset ?? input.start_line ?? input.startLine ?? range[0],
    input.end_line ?? input.endLine ?? range[1],
    input.limit,
  ].map((value) => Math.max(Number(value) || 0, 0));
  if (first + last + limit === 0) return { path };
  const start = Math.max(first, 1);
  return { path, lines: { first: start, last: last || (limit ? start + limit - 1 : Number.MAX_SAFE_INTEGER) } };
}

/** One call may make several replacements, in the file that it names or each in its own. */
function editsOf(input: Fields): FileEdit[] {
  const list = input.edits ?? input.replacements;
  const edits = new Map<string, Required<FileEdit>>();
  for (const part of Array.isArray(list) && list.length > 0 ? list.map(Object) : [input]) {
    const path = pathIn(part) ?? pathIn(input);
    if (path === undefined) continue;
    const edit = edits.get(path) ?? { path, how: "edit", matches: [] };
    edit.matches?.push({ text: firstText(part.old_string, part.oldString, part.old_str) ?? "" });
    edits.set(path, edit);
  }
  return [...edits.values()];
}

function actionOf(kind: ToolKind | undefined, tool: string, input: Fields): Action | undefined {
  const path = pathIn(input);
  const command = firstText(input.command);
  const patch = firstText(input.patch, input.patchText, input.input, command);
  switch (kind) {
    case "read":
      return path ? { kind, files: [readOf(path, input)] } : undefined;
    case "replace":
    case "delete":
      return path ? { kind: "edit", files: [{ path, how: kind }] } : undefined;
    case "edit":
    case "patch":
      return { kind: "edit", files: patch?.includes("*** Begin Patch") ? editsInPatch(patch) : editsOf(input) };
    case "shell":
    case "background": {
      const flags = [input.run_in_background, input.is_background, input.isBackground, input.mode === "async"];
      return command
        ? { kind: "shell", command, inBackground: kind === "background" || flags.includes(true) }
        : undefined;
    }
    default: {
      const [own] = /comm_[a-z]+$/.exec(tool) ?? [];
      return own ? { kind: "call", tool: own, args: input } : undefined;
    }
  }
}

/** Gives nothing for an event that is not ours to handle. */
export function readEvent(name: string, client: AgentClient, payload: Fields): HookEvent | undefined {
  const phase = lookUp(client.events, payload.hook_event_name);
  if (!phase) return undefined;
  const session = firstText(payload.conversation_id, payload.session_id, payload.sessionId);
  if (!session) throw new Error("the hook's input names no session");
  const input: Fields =
    typeof payload.tool_input === "string" ? { input: payload.tool_input } : Object(payload.tool_input);
  const tool = String(payload.tool_name);
  const kind = lookUp(client.tools, tool);
  const action = phase.endsWith("-tool") ? actionOf(kind, tool, input) : undefined;
  const id = firstText(payload.agent_id);
  const prompt = phase === "prompt" ? firstText(payload.prompt) : undefined;
  const event: HookEvent = {
    phase: phase === "before-tool" && kind === "question" ? "needs-you" : phase,
    client: name,
    session,
    subagent: id ? { id, type: firstText(payload.agent_type) ?? "subagent" } : undefined,
    cwd: resolve(
      firstText(payload.cwd) ?? "",
      firstText(input.workdir, input.dir_path, input.directory, input.cwd) ?? "",
    ),
    action,
    // Without an id, what a call names is the best way to pair its hooks.
    callId:
      firstText(payload.tool_use_id) ??
      (action && `${tool} ${firstText(input.command, pathIn(input)) ?? ""}`.slice(0, MAX_CALL_ID_LENGTH)),
    hasFailed: /ToolUseFailure$/.test(String(payload.hook_event_name)),
    // A wake-up, and mail that prolongs a turn, may arrive as a prompt.
    prompt: prompt?.startsWith("Signalbox: ") ? undefined : prompt?.slice(0, MAX_PROMPT_LENGTH),
    mustStop: payload.stop_hook_active === true,
    continues: (phase === "start" ? payload.source : phase === "end" && payload.reason) === "clear",
    transcript: firstText(payload.transcript_path),
    variables: Object.fromEntries((client.variables ?? []).map((variable) => [variable, process.env[variable]])),
  };
  return client.refine ? client.refine(event, payload) : event;
}

/** A turn that the user or an error has ended. */
export const cutShort = (event: HookEvent): HookEvent => ({
  ...event,
  phase: "stop",
  mustStop: true,
  isCutShort: true,
});

/** Reads a notification of the kind that Claude Code sends, and leaves other events as they are. */
export function readNotification(event: HookEvent, { notification_type: type }: Fields): HookEvent | undefined {
  if (type === undefined || type === "permission_prompt" || type === "elicitation_dialog") return event;
  return type === "idle_prompt" ? { ...event, phase: "stop", mustStop: true } : undefined;
}
