// Inputs that the scenarios on the real programs do not reach.
import { win32 } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { folderOf } from "../../cli/clients/cursor.ts";
import { CLIENTS } from "../../cli/clients/index.ts";
import { readEvent } from "../../cli/clients/payload.ts";
import { commandsFor } from "../../cli/setup/launch.ts";
import { createProject } from "../support/project.ts";

const PATCH = "*** Begin Patch\n*** Update File: a.ts\n@@\n-a\n+b\n*** End Patch\n";

function actionOf(name, tool_name, tool_input, cwd = "/shop") {
  const client = CLIENTS[name];
  const hook_event_name = Object.keys(client.events).find((event) => client.events[event] === "before-tool");
  const { hooks } = client.settings(commandsFor(name, {}), cwd).at(-1);
  expect(tool_name).toMatch(new RegExp(hooks?.[hook_event_name].matcher ?? ""));
  return readEvent(name, client, { hook_event_name, session_id: "s", cwd, tool_name, tool_input }).action;
}

const pathsOf = (...call) => actionOf(...call).files.map(({ path }) => path);

it.each([
  ["claude", "NotebookEdit", { notebook_path: "a.ts" }],
  ["copilot", "Edit", PATCH],
  ["copilot", "apply_patch", { input: PATCH }],
  ["copilot", "multi_replace_string_in_file", { replacements: [{ filePath: "a.ts" }, { filePath: "a.ts" }] }],
  ["cursor", "StrReplace", { path: "a.ts", old_string: "a" }],
  ["cursor", "ApplyPatch", { patch: PATCH }],
  ["opencode", "apply_patch", { patchText: PATCH }],
])("%s edits a file with %s", (name, tool, input) => {
  expect(pathsOf(name, tool, input)).toEqual(["a.ts"]);
});

it("Claude Code's Monitor runs a command in the background", () => {
  expect(actionOf("claude", "Monitor", { command: "git stash" })).toEqual({
    kind: "shell",
    command: "git stash",
    inBackground: true,
  });
});

describe("Gemini CLI", () => {
  it.each([
    ["replace", "app.ts", "src/app.ts"],
    ["replace", "@src/app.ts", "src/app.ts"],
    ["replace", "@types/x.ts", "@types/x.ts"],
    ["write_file", "@/src/new.ts", "src/new.ts"],
    ["write_file", "app.ts", "app.ts"],
  ])("takes %s of %s to mean %s", (tool, file_path, meant) => {
    const project = createProject({ files: { "src/app.ts": "", "src/webapp.ts": "", "@types/x.ts": "" } });
    onTestFinished(project.remove);
    expect(pathsOf("gemini", tool, { file_path }, project.root)).toEqual([meant]);
  });
});

it("Cursor's root on Windows is a folder on its drive", () => {
  const payload = { workspace_roots: ["/C:/Users/ada/shop"], tool_input: { working_directory: "src" } };
  expect(folderOf(payload, win32)).toBe("C:\\Users\\ada\\shop\\src");
});
