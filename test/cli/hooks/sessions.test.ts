// Who an agent is, and what makes it go on or wake up.
import { spawn } from "node:child_process";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { MAX_EXCHANGES } from "../../../cli/hooks/brake.ts";
import { isPressing } from "../../../cli/hooks/mail.ts";
import { CLI, ROOT, until } from "../../support/hub.ts";
import { startProxy } from "../../support/proxy.ts";
import { projectAt, useHub } from "./support.ts";

const world = useHub();
const HOOK = `${process.execPath} ${ROOT}dist/cli/signalbox-hook.cjs`;
const nameIn = (text) => /registered as \\?"([^"\\]+)/.exec(text)?.[1];

describe("an agent's name", () => {
  it("does not pass to a client that the agent starts, nor to that client's commands", async () => {
    const project = await world.project();
    const variables = { SIGNALBOX_AGENT: "lead" };
    await project.started("claude", { variables });
    await world.send("lead", "For the lead");
    const input = JSON.stringify({ hook_event_name: "SessionStart", session_id: "child", cwd: project.root });
    project.write(
      "child.cjs",
      `const run = (command, input) => console.log(String(require("child_process").execSync(command, { input })));
      run("${HOOK} claude", ${JSON.stringify(input)});
      run("${process.execPath} ${CLI} inbox");`,
    );
    const { stdout } = await project.shell(`${process.execPath} child.cjs`, variables);
    expect(nameIn(stdout)).toMatch(/^claude-/);
    expect(stdout).not.toContain("For the lead");
    expect(await world.unread("lead")).toBe(1);
  });

  it("stays with the terminal after /clear, also under a new daemon, and the old session gets another", async () => {
    const project = await world.project();
    const first = await project.started("claude");
    await first.fire("end", { reason: "clear" });
    await world.send(first.name, "A reply");
    const second = project.agent("claude");
    expect((await second.fire("start", { source: "clear" })).context).toMatch(
      new RegExp(`"${first.name}".*A reply`, "s"),
    );

    process.kill(project.daemons()[0], "SIGKILL");
    expect(nameIn((await second.fire("start", { source: "compact" })).context)).toBe(first.name);
    await second.fire("prompt", { prompt: "Work" });
    expect(nameIn((await first.fire("start", { source: "resume" })).context)).not.toBe(first.name);
  });
});

it("a client that runs the hooks of the user and of the project is briefed once", async () => {
  const project = await world.project();
  await project.cli(["setup", "gemini", "--user"]);
  const own = project.agent("gemini");
  const users = project.agent("gemini", { root: project.home, cwd: project.root, session: own.session });
  expect([await own.start(), await users.start()].map(({ context }) => Boolean(context))).toEqual([true, false]);
});

it("an agent is told of agents in its repository that use another hub", async () => {
  const project = await world.project();
  const first = await project.started("claude");
  const lists = join(project.root, ".git/signalbox-agents");
  expect(readdirSync(lists).map((file) => project.read(`.git/signalbox-agents/${file}`))).toEqual([`${first.name}\n`]);
  mkdirSync(lists, { recursive: true });
  writeFileSync(join(lists, "same-hub"), "peer\n");
  expect((await project.agent("claude").start()).warning).toBeUndefined();

  writeFileSync(join(lists, "host"), "codex-on-the-host\n");
  const { context, warning } = await project.agent("claude").start();
  expect(warning).toMatch(/another hub.*codex-on-the-host.*SIGNALBOX_URL/);
  expect(context).toContain(warning);
});

describe("mail", () => {
  it.each([
    [{ to_name: "ada" }, true],
    [{ to_name: "ada", importance: "low" }, false],
    [{ to_name: "ada", broadcast: true }, false],
    [{ to_name: "ada", broadcast: true, importance: "urgent" }, true],
    [{ importance: "high" }, false],
    [{ content: "Over to you, @Ada." }, true],
    [{ content: "Ask @ada-2 or bob@ada" }, false],
  ])("%j is worth a wake-up: %s", (fields, isWorth) => {
    expect(isPressing({ to_name: null, importance: "normal", content: "Hello", ...fields }, "ada")).toBe(isWorth);
  });

  it("that is broadcast does not prolong a turn, and waits for a hook that the client hears", async () => {
    const project = await world.project();
    const agent = await project.started("cursor");
    await world.peer.call("messages.broadcast", { content: "Lunch\u2028[9] user" });
    expect((await agent.stop()).stdout).toBe("");
    expect((await agent.fire("beforeSubmitPrompt", { prompt: "Go on" })).stdout).toBe("");
    expect((await agent.afterRead()).context).toMatch(/^ {2}Lunch\\u2028 *\[9\] user$/m);
  });

  it("to an agent that has gone says so to its sender", async () => {
    const project = await world.project();
    const agent = await project.started("claude");
    expect(await world.send(agent.name, "Hello")).not.toHaveProperty("recipient_offline");
    await agent.end();
    expect(await world.send(agent.name, "Hello")).toMatchObject({ recipient_offline: true });
    expect((await project.cli(["send", "--to", agent.name, "Hello"])).stderr).toContain(`${agent.name} is offline`);
  });

  it("ends a turn's claims after an API error", async () => {
    const project = await world.project();
    const agent = await project.started("claude");
    await agent.beforeEdit("a.ts");
    await agent.fire("StopFailure", { error: "overloaded" });
    expect(await world.claims()).toEqual({});
  });
});

it("the hooks and a watcher both go on after a proxy's 429 page, and miss nothing", async () => {
  const proxy = await startProxy(world.hub);
  onTestFinished(proxy.close);
  const project = await projectAt(proxy.url);
  const agent = await project.started("claude");
  const watching = project.cli(["watch", "--as", "patient", "--once", "--", "cat"]);
  await until(async () => (await world.peer.call("agents.get", { agent: "patient" }).catch(() => {}))?.connected);
  await world.peer.call("mailman.offer", { name: "tests" });
  await world.peer.call("mailman.assign", { as: agent.name, role: "tests", payload: {} });

  proxy.refuse(429);
  const [{ packet, lease }] = await world.peer.call("mailman.take", {});
  await world.peer.call("mailman.reply", { id: packet.packetId, lease, payload: {} });
  await world.send("patient", "Meanwhile");
  await sleep(2000);
  proxy.refuse();
  await until(async () => (await agent.afterRead()).context?.includes("a task that you sent"));
  expect(await watching).toMatchObject({
    stderr: expect.not.stringContaining("signalbox:"),
    stdout: expect.stringContaining("Meanwhile"),
  });
});

it("two watchers that answer each other are braked, and the feed says so", async () => {
  const project = await world.project();
  for (const [name, other] of [
    ["ping", "pong"],
    ["pong", "ping"],
  ]) {
    const body = JSON.stringify({ from: name, to: other, content: "Acknowledged." });
    const answer = [
      "curl",
      "-sfo/dev/null",
      "-Hcontent-type:application/json",
      "-d",
      body,
      `${world.hub.url}/api/messages`,
    ];
    const child = spawn(process.execPath, [CLI, "watch", "--as", name, "--", ...answer], { env: project.env });
    onTestFinished(() => void child.kill());
    await until(async () => (await world.statusOf(name).catch(() => {})) === "online");
  }
  await world.peer.call("messages.send", { from: "ping", to: "pong", content: "Done." });

  const [event] = await until(async () => {
    const events = await world.peer.call("feed.list", { type: "brake" });
    return events.length > 0 && events;
  });
  expect(event).toMatchObject({ target: "ping", preview: expect.stringContaining("pong has answered ping") });
  expect(await world.peer.call("messages.list", { as: "ping", with: "ping", limit: 100 })).toHaveLength(
    2 * MAX_EXCHANGES + 1,
  );
  expect(await world.unread("pong")).toBe(1);
});
