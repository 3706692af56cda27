// Agents whose hooks go straight to the daemon's code in this process. That spares a process for each hook, and git,
// the journal and the hub are real all the same.
import { randomUUID } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { onTestFinished, vi } from "vitest";
import { Agents } from "../../../cli/hooks/daemon/agents.ts";
import { handleHook } from "../../../cli/hooks/daemon/phases.ts";
import { runShell } from "../../support/agent-client.ts";
import { ROOT } from "../../support/hub.ts";
import { createProject } from "../../support/project.ts";

export const numbered = (count) => Array.from({ length: count }, (_, at) => `line ${at + 1};\n`).join("");

export const FILES = { "a.ts": "old a\n", "b.ts": "old b\n", "big.ts": numbered(100), ".gitignore": ".env\n" };

/** Makes this process see the project's home, data folder and hub. */
export function enter(project) {
  for (const [name, value] of Object.entries(project.env)) {
    if (/^(?:SIGNALBOX_|GIT_|HOME$)/.test(name)) vi.stubEnv(name, value);
  }
  onTestFinished(() => void vi.unstubAllEnvs());
}

export function createTeam(url, files = FILES) {
  const project = createProject({ url, files });
  // Repositories with the same first commit would be one.
  project.git("config", "signalbox.repository", randomUUID());
  enter(project);
  const agents = new Agents();
  onTestFinished(() => agents.endAll().then(project.remove));
  const shell = (command, cwd = project.root) =>
    runShell(`signalbox() { "${process.execPath}" "${ROOT}dist/cli/main.js" "$@"; }\n${command}`, {
      cwd,
      env: project.env,
    });

  async function agent(cwd = project.root, parent?) {
    const session = parent?.session ?? randomUUID();
    const subagent = parent && { id: randomUUID(), type: "explore" };
    const common = { client: "claude", session, subagent, cwd, parent: process.pid, seen: 0 };
    const hook = (phase, fields = {}) =>
      handleHook(agents, { ...common, phase, ...fields }, new AbortController().signal);

    /** Runs the hook before a call, and gives the rest of the call to be run later. */
    async function begin(action) {
      const call = { action, callId: randomUUID() };
      const { refusal } = await hook("before-tool", call);
      return {
        refusal,
        finish: async (hasFailed = false) => (await hook("after-tool", { ...call, hasFailed })).context ?? "",
      };
    }
    async function tool(action, act) {
      const { refusal, finish } = await begin(action);
      if (refusal) return { refusal, said: "" };
      const result = await act();
      return { ...result, said: await finish(Boolean(result?.code)) };
    }
    const put = (path, content) => {
      mkdirSync(dirname(resolve(cwd, path)), { recursive: true });
      writeFileSync(resolve(cwd, path), content);
    };
    const { context: briefing } = await hook(parent ? "subagent-start" : "start");
    if (!parent) await hook("prompt", { prompt: "Work." });
    return {
      session,
      briefing,
      name: /as "([^"]+)"/.exec(briefing)[1],
      hook,
      begin,
      read: (path, lines?) => tool({ kind: "read", files: [{ path, lines }] }, () => {}),
      write: (path, content) => tool({ kind: "edit", files: [{ path, how: "replace" }] }, () => put(path, content)),
      edit: (path, text, replacement) =>
        tool({ kind: "edit", files: [{ path, how: "edit", matches: [{ text }] }] }, () =>
          put(path, readFileSync(resolve(cwd, path), "utf8").replace(text, replacement)),
        ),
      run: (command, more = {}) => tool({ kind: "shell", command, ...more }, () => shell(command, cwd)),
      /** The same command, in a script whose reach the hooks cannot know. */
      runHidden: (command) => tool({ kind: "shell", command: "./script" }, () => shell(command, cwd)),
      heard: async () => (await hook("after-tool")).context ?? "",
      stop: () => hook("stop", { mustStop: true }),
      end: () => hook(parent ? "subagent-stop" : "end"),
    };
  }

  const json = async (words, cwd?) => {
    const { code, stdout, stderr } = await shell(`signalbox ${words} --json`, cwd);
    if (code !== 0) throw new Error(stderr);
    return JSON.parse(stdout);
  };
  return {
    ...project,
    agent,
    shell,
    json,
    /** Each changed file, and its authors. */
    async authors(cwd?) {
      const authors = {};
      for (const { path, agent, candidates } of await json("changes", cwd)) {
        authors[path] = [...(authors[path] ?? []), candidates?.toSorted() ?? agent];
      }
      return authors;
    },
    worktree(branch) {
      project.git("worktree", "add", "--quiet", "-b", branch, join(project.folder, branch));
      return join(project.folder, branch);
    },
  };
}
