// A scripted agent. It runs the hook before and after each step, as its client would, and obeys a refusal.
import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { Client } from "../../lib/client/index.ts";
import { CLIENTS } from "../clients/index.ts";
import type { HookPhase } from "../hooks/protocol.ts";
import type { Stage } from "./stage.ts";

const run = promisify(execFile);
const built = (name: string): string =>
  fileURLToPath(new URL(`dist/cli/${name}`, import.meta.resolve("signalbox/package.json")));

const keyOf = (table: object, value: string): string | undefined =>
  Object.entries(table).find(([, each]) => each === value)?.[0];

const PROGRAMS = { git: ["git"], node: [process.execPath], signalbox: [process.execPath, built("main.js")] };

export class Actor {
  /** The hooks choose it. */
  name = "";
  /** For what a real agent does through its MCP tools. */
  readonly hub: Client;
  readonly #kind: "claude" | "gemini";
  readonly #session = randomUUID();
  readonly #cwd: string;
  readonly #env: NodeJS.ProcessEnv;

  constructor(stage: Stage, kind: "claude" | "gemini", folder: string) {
    this.#kind = kind;
    this.#cwd = join(stage.folder, folder);
    this.#env = stage.env;
    this.hub = new Client({ url: stage.env.SIGNALBOX_URL as string });
  }

  async start(prompt: string): Promise<this> {
    const briefing = await this.#hook("start", { source: "startup" });
    const name = /as \\"([\w.-]+)/.exec(briefing)?.[1];
    if (!name) throw new Error(`A scripted agent got no name from its hook, which said: ${briefing}`);
    this.name = name;
    const { metadata } = await this.hub.call("agents.get", { agent: name });
    await this.hub.call("agents.register", { name, resume: true, metadata: { ...metadata, scripted: true } });
    await this.prompt(prompt);
    return this;
  }

  async prompt(prompt: string): Promise<void> {
    await this.#hook("prompt", { prompt });
  }

  /** Any tool call keeps its claims alive, and brings its mail. */
  async lookAround(): Promise<void> {
    await this.#hook("after-tool", { tool_name: "Glob", tool_input: {} });
  }

  edit(path: string, old_string: string, new_string: string): Promise<void> {
    const file_path = join(this.#cwd, path);
    return this.#tool("edit", { file_path, old_string, new_string }, async () =>
      writeFile(file_path, (await readFile(file_path, "utf8")).replace(old_string, new_string)),
    );
  }

  shell(program: keyof typeof PROGRAMS, ...args: string[]): Promise<void> {
    const [file = "", ...first] = PROGRAMS[program];
    const options = { cwd: this.#cwd, env: { ...this.#env, SIGNALBOX_AGENT: this.name } };
    return this.#tool("shell", { command: [program, ...args].join(" ") }, () =>
      run(file, [...first, ...args], options),
    );
  }

  async askPermission(command: string): Promise<void> {
    await this.#hook("needs-you", { tool_name: "Bash", tool_input: { command } });
  }

  async endTurn(): Promise<void> {
    await this.#hook("stop", { stop_hook_active: true });
  }

  async #tool(kind: "edit" | "shell", tool_input: object, act: () => Promise<unknown>): Promise<void> {
    const call = { tool_name: keyOf(CLIENTS[this.#kind].tools, kind), tool_input, tool_use_id: randomUUID() };
    if (/"(?:permissionDecision|decision)":"deny"/.test(await this.#hook("before-tool", call))) return;
    await act();
    await this.#hook("after-tool", call);
  }

  async #hook(phase: HookPhase, fields: object): Promise<string> {
    const hook_event_name = keyOf(CLIENTS[this.#kind].events, phase);
    const running = run(process.execPath, [built("signalbox-hook.cjs"), this.#kind], {
      cwd: this.#cwd,
      env: this.#env,
    });
    const payload = { session_id: this.#session, cwd: this.#cwd, hook_event_name, ...fields };
    running.child.stdin?.on("error", () => {}).end(JSON.stringify(payload));
    return (await running).stdout;
  }
}
