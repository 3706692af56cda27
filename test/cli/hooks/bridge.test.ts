import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { isRunning } from "../../../cli/hub/lock.ts";
import { startClosedHub } from "../../support/closed-hub.ts";
import { CLI, until } from "../../support/hub.ts";
import { mcpOverStdio } from "../../support/mcp.ts";
import { projectAt, useHub } from "./support.ts";

const world = useHub();

async function bridgeIn(project) {
  const bridge = await mcpOverStdio(project.env, { cwd: project.root });
  onTestFinished(bridge.close);
  return bridge;
}

const whoIs = async (bridge) => (await bridge.tool("comm_agents", { action: "whoami" })).name;

describe("the hooks and the bridge of one client", () => {
  it("are one identity, whichever starts first and also in the next session", async () => {
    const project = await world.project();
    const bridge = await bridgeIn(project);
    const agent = await project.started("claude");
    expect(await whoIs(bridge)).toBe(agent.name);
    expect(await bridge.tool("comm_register", { name: "other", capabilities: ["review"] })).toMatchObject({
      name: agent.name,
      capabilities: ["review"],
    });
    expect(
      JSON.stringify([bridge.client.getInstructions(), await bridge.raw("comm_register", { name: "x1" })]),
    ).not.toContain("comm_claim");
    await bridge.tool("comm_claim", { resources: [`${project.root}/src/`] });
    expect((await agent.beforeEdit("src/c.ts")).stdout).toBe("");
    expect(await world.claims()).toEqual({ "src/**": agent.name });

    await agent.end();
    const next = await project.started("claude");
    expect(await whoIs(bridge)).toBe(next.name);
    expect(await world.statusOf(agent.name)).toBe("offline");
    expect(await world.claims()).toEqual({});
  });

  it("give each call to the subagent that makes it", async () => {
    const project = await world.project();
    const [bridge, parent] = await Promise.all([bridgeIn(project), project.started("claude")]);
    const subagents = [parent.subagent("a1"), parent.subagent("a2")];
    const calls = [{ resources: ["a.ts"] }, { resources: ["b.ts"] }];
    await Promise.all(subagents.map((each) => each.start()));
    await Promise.all(subagents.map((each, at) => each.beforeCall("comm_claim", calls[at])));
    await Promise.all(calls.map((args) => bridge.tool("comm_claim", args)));

    expect(await world.claims()).toEqual({ "a.ts": subagents[0].name, "b.ts": subagents[1].name });
    expect(await whoIs(bridge)).toBe(parent.name);
  });

  it("go on guarding after the agent has unregistered", async () => {
    const project = await world.project();
    const [bridge, agent] = await Promise.all([bridgeIn(project), project.started("codex")]);
    await bridge.tool("comm_agents", { action: "unregister" });
    expect((await agent.beforeEdit("a.ts")).stdout).toBe("");
    expect(await world.claims()).toEqual({ "a.ts": agent.name });
    expect(await whoIs(bridge)).toBe(agent.name);
  });

  it("wake the agent for a task of its role", async () => {
    const project = await world.project();
    const [bridge, agent] = await Promise.all([bridgeIn(project), project.started("claude")]);
    await bridge.tool("comm_task", { action: "offer", role: "reviewer" });
    const waking = agent.idle();
    const sender = await mcpOverStdio({ SIGNALBOX_URL: world.hub.url, SIGNALBOX_DATA: world.hub.data });
    onTestFinished(sender.close);
    await sender.tool("comm_register", { name: "author" });
    await sender.tool("comm_task", { action: "send", role: "reviewer", text: "Review this" });

    expect(await waking).toMatchObject({ code: 2, stderr: expect.stringMatching(/1 task .* waits .* "reviewer"/) });
    expect((await agent.afterRead()).context).toBeUndefined();
    expect(JSON.stringify(await bridge.tool("comm_task", { action: "take" }))).toContain("Review this");
  });

  it("work on a closed hub", async () => {
    const hub = await startClosedHub();
    onTestFinished(hub.stop);
    const owner = await hub.workspace("acme");
    const project = await projectAt(hub.url, { variables: { SIGNALBOX_TOKEN: await owner.token() } });
    const [bridge, agent] = await Promise.all([bridgeIn(project), project.started("claude")]);
    await agent.beforeEdit("a.ts");
    expect(await whoIs(bridge)).toBe(agent.name);
    expect(await owner.client.call("claims.list")).toMatchObject([{ agent: agent.name, resources: ["a.ts"] }]);
    expect(project.read(".mcp.json")).not.toContain(await owner.token());
  });
});

describe("a client with no hooks", () => {
  it("is told in time when the local hub's start stalls", async () => {
    const silent = createServer().listen(0, "127.0.0.1");
    await once(silent, "listening");
    const project = await world.project();
    onTestFinished(() => void silent.close());
    const { port } = silent.address();
    writeFileSync(join(project.folder, "hub.lock"), JSON.stringify({ pid: process.pid, port, since: Date.now() }));
    const bridge = await mcpOverStdio({ SIGNALBOX_PORT: String(port), SIGNALBOX_DATA: project.folder });
    onTestFinished(bridge.close);
    await expect(bridge.tool("comm_agents", { action: "list" })).rejects.toThrow(/UNAVAILABLE.*(?:did not|does not)/);
  });

  it("can commit what it has claimed over MCP", async () => {
    const project = await world.project();
    const bridge = await bridgeIn(project);
    await bridge.tool("comm_register", { name: "hookless" });
    await bridge.tool("comm_claim", { resources: ["a.ts"] });
    project.write("a.ts", "changed\n");
    expect(await project.shell("git commit -qam Mine")).toMatchObject({ code: 0, stderr: "" });
    await bridge.tool("comm_claim", { action: "release" });
  });

  it("leaves no bridge, presence or claim behind when it dies, though the bridge's input stays open", async () => {
    const project = await world.project();
    const startBridge = `console.error(child_process.spawn(process.execPath, [process.argv[1], "mcp"], { stdio: [3, 1, 2] }).pid)`;
    const client = spawn(process.execPath, ["-e", startBridge, CLI], {
      cwd: project.root,
      env: project.env,
      stdio: ["ignore", "pipe", "pipe", "pipe"],
    });
    const bridgePid = Number((await once(client.stderr, "data"))[0]);
    const ask = async (method, params) => {
      client.stdio[3].write(`${JSON.stringify({ jsonrpc: "2.0", id: 1, method, params })}\n`);
      await once(client.stdout, "data");
    };
    await ask("initialize", {
      protocolVersion: "2025-11-25",
      capabilities: {},
      clientInfo: { name: "c", version: "1" },
    });
    await ask("tools/call", { name: "comm_register", arguments: { name: "doomed" } });
    await ask("tools/call", { name: "comm_claim", arguments: { resources: ["b.ts"] } });
    expect(await world.claims()).toEqual({ "b.ts": "doomed" });

    const bridgeEnded = once(client.stdout, "end");
    expect(isRunning(bridgePid)).toBe(true);
    client.kill("SIGKILL");
    await bridgeEnded;
    await until(async () => (await world.statusOf("doomed")) === "offline");
    expect(await world.claims()).toEqual({});
  });
});
