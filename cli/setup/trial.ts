// Runs the commands that setup writes, as a client would.
import { spawn, spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { VERSION } from "../../schema/version.ts";
import { HOOK_TIMEOUT_S } from "../clients/client.ts";
import { CLIENTS } from "../clients/index.ts";
import { openClient } from "../connection.ts";
import type { HookPhase } from "../hooks/protocol.ts";
import { trialAgent } from "../work/incidents.ts";
import { commandsOf, type Installation } from "./clients.ts";
import { serverCommand } from "./launch.ts";

const SERVER_ANSWERS_WITHIN_MS = 30_000;
const ORDER: HookPhase[] = ["start", "prompt", "before-tool", "needs-you", "after-tool", "stop", "end"];

/** Fires each of a client's hooks in a made-up session, whose one edit must be refused. Gives how many there are. */
export async function tryHooks(installation: Installation, cwd: string): Promise<number> {
  const { events, tools } = CLIENTS[installation.name];
  const agent = trialAgent();
  const [holder, file] = [`${agent}.peer`, `${agent}.txt`];
  const call = {
    tool_name: Object.keys(tools).find((tool) => tools[tool] === "replace" || tools[tool] === "patch"),
    tool_input: { file_path: join(cwd, file), patch: `*** Begin Patch\n*** Add File: ${file}\n*** End Patch` },
  };
  const session = { session_id: randomUUID(), cwd, prompt: "signalbox doctor", ...call };
  const { COPILOT_PROJECT_DIR: _, ...inherited } = process.env;
  const options = { cwd, env: { ...inherited, SIGNALBOX_AGENT: agent }, shell: true, timeout: HOOK_TIMEOUT_S * 1000 };
  const ordered = Object.entries(events).sort(([, a], [, b]) => ORDER.indexOf(a) - ORDER.indexOf(b));

  const client = openClient({ retryForMs: 0 });
  await client.call("agents.register", { name: holder, resume: true });
  try {
    await client.call("claims.acquire", { resources: [file], reason: "signalbox doctor", ttl_seconds: 120 });
    let said = "";
    for (const [event, phase] of ordered) {
      const input = JSON.stringify({ ...session, hook_event_name: event });
      const { status, stdout, stderr } = spawnSync(commandsOf(installation).hook, {
        ...options,
        input,
        encoding: "utf8",
      });
      if (status !== 0 || stderr) throw new Error(`Its ${event} hook says: ${stderr?.trim() || `exit code ${status}`}`);
      if (phase === "before-tool" && !said.includes(agent)) throw new Error("Its hooks do not find Signalbox.");
      if (phase === "before-tool" && !stdout.includes(holder))
        throw new Error(`Its ${event} hook lets a claimed file be edited.`);
      said += stdout;
    }
    return ordered.length;
  } finally {
    for (const as of [agent, holder]) await client.call("agents.unregister", { as }).catch(() => {});
  }
}

/** Starts the MCP server and calls a tool. */
export async function tryServer(cwd: string): Promise<void> {
  const { command, args } = serverCommand();
  const { SIGNALBOX_AGENT: _, ...env } = process.env;
  const child = spawn(command, args, {
    cwd,
    env,
    stdio: ["pipe", "pipe", "ignore"],
    timeout: SERVER_ANSWERS_WITHIN_MS,
  });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  child.stdin.on("error", () => {});
  await once(child, "spawn");
  const ask = async (id: number, method: string, params: object): Promise<Record<string, unknown>> => {
    child.stdin.write(`${JSON.stringify({ jsonrpc: "2.0", id, method, params })}\n`);
    const { value, done } = await lines.next();
    if (done) throw new Error("It does not start, or does not answer.");
    return Object(JSON.parse(value).result);
  };
  try {
    const clientInfo = { name: "signalbox doctor", version: VERSION };
    const { serverInfo } = await ask(1, "initialize", { protocolVersion: "2025-11-25", capabilities: {}, clientInfo });
    const { version } = Object(serverInfo);
    if (version !== VERSION) throw new Error(`Clients run Signalbox ${version}, and this command is ${VERSION}.`);
    const { isError, content } = await ask(2, "tools/call", { name: "comm_agents", arguments: { action: "list" } });
    if (isError) throw new Error(Object(content)[0]?.text);
  } finally {
    child.stdin.end();
  }
}
