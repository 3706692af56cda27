// Cursor. It also runs Claude Code's hooks, with its own input.
import { homedir } from "node:os";
import * as paths from "node:path";
import { serverIn } from "./claude.ts";
import { type AgentClient, type Fields, hookEntries } from "./client.ts";
import { cutShort, firstText } from "./payload.ts";

/** The folder that a tool runs in. On Windows, Cursor spells a workspace's root as a URL's path: `/C:/shop`. */
export function folderOf(payload: Fields, { resolve, sep } = paths): string {
  const { working_directory, cwd } = Object(payload.tool_input);
  const steps = [firstText(payload.cwd, Object(payload.workspace_roots)[0]), firstText(working_directory, cwd)];
  return resolve(...steps.map((step = "") => (sep === "\\" ? step.replace(/^\/(?=[a-z]:)/i, "") : step)));
}

export const cursor: AgentClient = {
  title: "Cursor",
  programs: ["cursor", "cursor-agent"],
  nextStep: "trust the workspace, and switch the server on in the MCP settings",
  userFolder: () => paths.join(homedir(), ".cursor"),
  settings(commands, project) {
    const folder = project ? paths.join(project, ".cursor") : cursor.userFolder();
    return [
      serverIn(paths.join(folder, "mcp.json"), commands),
      {
        format: "json",
        path: paths.join(folder, "hooks.json"),
        required: { version: 1 },
        hooks: hookEntries(cursor, ({ matcher, seconds }) => ({ command: commands.hook, matcher, timeout: seconds })),
      },
    ];
  },

  // One name that Cursor does not know is reported to void the whole file.
  events: {
    sessionStart: "start",
    beforeSubmitPrompt: "prompt",
    preToolUse: "before-tool",
    postToolUse: "after-tool",
    postToolUseFailure: "after-tool",
    stop: "stop",
    sessionEnd: "end",
  },
  tools: { Read: "read", StrReplace: "edit", ApplyPatch: "patch", Write: "replace", Delete: "delete", Shell: "shell" },
  runsHookOf: (_, payload) => "cursor_version" in payload,
  refine(given, payload) {
    const event = {
      ...given,
      cwd: folderOf(payload),
      hasDetachedShell: true,
      mustStop: Number(payload.loop_count) > 0,
      isDeaf: given.phase === "prompt" || given.hasFailed,
    };
    return event.phase === "stop" && /^(?:aborted|error)$/.test(`${payload.status}`) ? cutShort(event) : event;
  },
  answer({ refusal, context }, phase) {
    if (refusal) return { permission: "deny", user_message: refusal, agent_message: refusal };
    if (!context) return undefined;
    return phase === "stop" ? { followup_message: context } : { additional_context: context };
  },

  isHeadless: ({ args }) => args.includes("-p") || args.includes("--print"),
};
