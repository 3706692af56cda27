// What a working day costs, counted as Cloudflare bills it: ten agents in ten worktrees, through the code of the MCP
// bridge and the hooks, on a closed hub. The hub's clock is moved on between rounds, so logins run out as they do in a
// day. It plays 32 of the day's 500 rounds and scales the counts; SIGNALBOX_DAY_ROUNDS=500 plays them all.
import { join } from "node:path";
import { Client as McpClient } from "@modelcontextprotocol/client";
import { InMemoryTransport } from "@modelcontextprotocol/server";
import { expect, it, onTestFinished, vi } from "vitest";
import { BridgeConnection } from "../../cli/bridge/connection.ts";
import { createMcpServer } from "../../lib/mcp/server.ts";
import { DAY_MS } from "../../schema/time.ts";
import { createTeam } from "../cli/hooks/team.ts";
import { startHubWithClock } from "../support/clock.ts";
import { startClosedHub } from "../support/closed-hub.ts";

const DAY = { rounds: 500, roundMs: 57_600 };
const ROUNDS = Number(process.env.SIGNALBOX_DAY_ROUNDS ?? 32);
const AGENTS = 10;

async function agentIn(team, folder) {
  const hooks = await team.agent(folder);
  const bridge = new BridgeConnection(hooks.name, undefined);
  onTestFinished(() => bridge.close());
  const [near, far] = InMemoryTransport.createLinkedPair();
  const mcp = new McpClient({ name: "test", version: "1.0.0" });
  await Promise.all([createMcpServer(bridge).connect(far), mcp.connect(near)]);
  const agent = {
    ...hooks,
    mail: 0,
    /** A hook whose output the client has taken. */
    async fire(phase, fields?) {
      const { delivery } = await hooks.hook(phase, fields);
      agent.mail += delivery?.messages.length ?? 0;
      await delivery?.settle(true);
    },
    async use(action, act) {
      const call = { action, callId: crypto.randomUUID() };
      await agent.fire("before-tool", call);
      const result = await act();
      await agent.fire("after-tool", call);
      return result;
    },
    tool: (name, args) =>
      agent.use({ kind: "call", tool: name, args }, async () => {
        const { isError, content } = await mcp.callTool({ name, arguments: args });
        if (isError) throw new Error(content[0].text);
        return JSON.parse(content[0].text);
      }),
  };
  await agent.tool("comm_register", { name: hooks.name, channels: ["general"] });
  return agent;
}

/** Every agent sends a message. Two start a new turn and edit a file, one of them after a commit. One hands over a task. */
async function playRound(team, agents, round) {
  const nth = (offset) => agents[(2 * round + offset) % AGENTS];
  for (const [at, agent] of agents.entries()) {
    const target = at === round % AGENTS ? { channel: "general" } : { to: agents[(at + 1) % AGENTS].name };
    await agent.tool("comm_send", { ...target, content: `Round ${round}: the tests of module ${at} pass now.` });
  }
  const command = "git add --all && git commit --quiet --allow-empty --message=Work";
  await nth(0).use({ kind: "shell", command }, () => team.shell(command, nth(0).folder));
  for (const [at, editor] of [nth(0), nth(1)].entries()) {
    await editor.stop();
    await editor.fire("prompt", { prompt: `Task ${round}.` });
    const path = join(editor.folder, `module-${round}-${at}.ts`);
    await editor.use({ kind: "edit", files: [{ path, how: "replace" }] }, () =>
      team.shell(`echo ${round} > "${path}"`),
    );
  }
  await nth(3).tool("comm_task", { action: "send", role: "reviewer", text: `Review round ${round}.`, wait_ms: 0 });
  const { id, lease } = await agents[0].tool("comm_task", { action: "take", role: "reviewer", wait_ms: 0 });
  await agents[0].tool("comm_task", { action: "finish", id, lease, text: "Fine." });
}

it("costs no more for a day of ten agents, 5,000 messages, 500 tasks and 1,000 turns than the manual says", async () => {
  const hub = await startHubWithClock({}, startClosedHub);
  onTestFinished(hub.stop);
  const owner = await hub.workspace("acme");
  const { token } = await owner.client.call("tokens.create", { name: "meter" });
  const meter = owner.newClient({ token });
  onTestFinished(() => meter.close());
  const team = createTeam(hub.url);
  const login = hub.newUser();
  expect((await team.cli(["join", hub.url, await owner.invite(), "--name", "ada"], login)).stderr).toBe("");
  vi.stubEnv("SIGNALBOX_CONFIG", login.SIGNALBOX_CONFIG);

  const agents = [];
  for (let at = 0; at < AGENTS; at++) {
    const folder = team.worktree(`tree-${at}`);
    agents.push(Object.assign(await agentIn(team, folder), { folder }));
  }
  await agents[0].tool("comm_task", { action: "offer", role: "reviewer" });

  // The counts start again when the workspace sleeps, and a waiting call keeps it awake.
  await meter.call("agents.register", { name: "meter" });
  const stayAwake = () => meter.call("messages.inbox", { wait_ms: 60_000 }).then(stayAwake, () => {});
  stayAwake();
  const [fetches, frames] = [vi.spyOn(globalThis, "fetch"), vi.spyOn(WebSocket.prototype, "send")];
  const start = await meter.call("workspace.stats");
  for (let round = 0; round < ROUNDS; round++) {
    await playRound(team, agents, round);
    await hub.advance(DAY.roundMs);
  }
  const day = await meter.call("workspace.stats");
  const logins = fetches.mock.calls.filter(([url]) => String(url).endsWith("/auth/login")).length;
  const sent = frames.mock.calls.filter(([frame]) => frame !== "ping").length;
  const others = fetches.mock.calls.filter(([url]) => !/\/clock\/|messages\.inbox/.test(String(url))).length;
  const sockets = new Set(frames.mock.contexts).size;

  // From the second week on, each day also pays for deleting an earlier one.
  for (const agent of agents) await agent.stop();
  await hub.advance(8 * DAY_MS);
  await meter.call("workspace.cleanup");
  expect(await meter.call("messages.list")).toEqual([]);
  const steady = await meter.call("workspace.stats");

  const perDay = (count) => Math.round((count * DAY.rounds) / ROUNDS);
  const cost = {
    // Each frame is counted in full, though Cloudflare bills twenty as one request.
    requests: perDay(sent + others + sockets),
    logins: perDay(logins),
    rowsOfTheDay: perDay(day.rows_written - start.rows_written),
    rowsWithDeletion: perDay(steady.rows_written - start.rows_written),
    rowsRead: perDay(steady.rows_read - start.rows_read),
  };
  console.log(cost);
  expect(logins).toBeGreaterThan(0);
  expect(agents.reduce((sum, { mail }) => sum + mail, 0)).toBeGreaterThan(17 * ROUNDS);
  expect(cost.rowsOfTheDay).toBeGreaterThan(20_000);
  expect(cost.requests).toBeLessThan(100_000);

  expect(cost.rowsWithDeletion).toBeLessThan(80_000);
  expect(cost.rowsRead).toBeLessThan(5_000_000);
}, 3_600_000);
