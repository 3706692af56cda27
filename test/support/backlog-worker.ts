// An agent's client that is told to work through the backlog. It is a process of its own, so that it can be killed.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { agentClient, runShell } from "./agent-client.ts";
import { mcpOverStdio } from "./mcp.ts";

const { root, stopsAt } = JSON.parse(process.argv[2]);
const { env } = process;
const agent = agentClient("claude", { root, env });
const bridge = await mcpOverStdio(env, { cwd: root });
process.send({ briefing: (await agent.start()).context });

async function call(tool_name, tool_input, act) {
  const fields = { tool_name, tool_input, tool_use_id: randomUUID() };
  const { refusal } = await agent.fire("before", fields);
  if (refusal) return undefined;
  const result = await act();
  await agent.fire("after", fields);
  return result;
}

/** As a model would, it tries again while the hub is away. */
async function task(args) {
  for (;;) {
    try {
      return await call("mcp__signalbox__comm_task", args, () => bridge.tool("comm_task", args));
    } catch (error) {
      if (!error.message.includes("UNAVAILABLE")) throw error;
    }
  }
}

for (let count = 1; ; ) {
  const taken = await task({ action: "take", wait_ms: 3000 });
  if (!taken && (await task({ action: "list" })).length === 0) break;
  if (!taken) continue;
  const { id, lease, text, earlier } = taken;
  const file = text.split(" ")[1];
  const write = () => {
    mkdirSync(dirname(join(root, file)), { recursive: true });
    writeFileSync(join(root, file), `by ${agent.name}\n`);
    return true;
  };
  while (!(await call("Write", { file_path: join(root, file) }, write)));
  const isStuck = count++ === stopsAt;
  process.send({ id, file, earlier, isStuck, name: agent.name });
  if (isStuck) await once(process, "disconnect");
  // Another agent's commit may hold git's lock.
  const command = `git add ${file} && git commit -qnm ${id} ${file}`;
  while (
    (
      await call("Bash", { command }, () =>
        runShell(`${command} || git diff --quiet HEAD ${file} && git cat-file -e HEAD:${file}`, { cwd: root, env }),
      )
    )?.code !== 0
  );
  await task({ action: "finish", id, lease, text: `Wrote ${file}` });
}
await agent.end();
await bridge.close();
process.disconnect();
