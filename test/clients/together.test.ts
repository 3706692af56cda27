// Real clients of different makers in one repository, and set-ups that the common scenarios do not have.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { until } from "../support/hub.ts";
import { startMachine } from "./support/machine.ts";
import { PROGRAMS } from "./support/programs.ts";

async function machineWith(clients) {
  const machine = await startMachine({ files: { "src/app.ts": "old\n" } });
  onTestFinished(machine.stop);
  machine.sh(`signalbox setup ${clients} --yes`);
  return machine;
}

it("Claude Code, Codex and OpenCode work at once: one is refused a file, asks for it, and is woken by the answer", async () => {
  const machine = await machineWith("claude codex opencode");
  const agents = [];
  for (const kind of ["claude", "codex", "opencode"]) agents.push(await machine.start(kind, { inTerminal: true }));
  const [claude, codex, opencode] = agents;
  for (const { name } of [claude, codex]) expect(opencode.briefing).toContain(name);

  await claude.read("src/app.ts");
  await claude.edit("src/app.ts", "old", "by Claude");
  expect(await codex.edit("src/app.ts", "by Claude", "by Codex")).toContain(claude.name);
  await codex.tool("comm_send", { to: claude.name, content: "May I have src/app.ts?" });
  codex.say("Waiting for the file.");
  opencode.say("Nothing to do.");

  const [, id] = /\[(\d+)\].*\n {2}May I have src\/app.ts\?/.exec(await claude.shell("git commit -qm Mine src/app.ts"));
  await claude.tool("comm_send", { reply_to: Number(id), content: "It is yours" });
  claude.say("Done.");
  expect(await codex.next()).toContain("It is yours");
  await codex.edit("src/app.ts", "by Claude", "by Codex");
  expect(machine.read("src/app.ts")).toBe("by Codex\n");

  await codex.tool("comm_send", { to: opencode.name, content: "Please review" });
  expect(await opencode.next()).toContain("Please review");
  await opencode.read("src/app.ts");
  expect(await opencode.edit("src/app.ts", "by Codex", "by OpenCode")).toContain(codex.name);
});

it("claude --worktree is guarded, though no setting is committed", async () => {
  const machine = await machineWith("claude");
  await machine.peer.call("claims.acquire", { resources: ["src/new.ts"] });
  const agent = await machine.start("claude", { args: [...PROGRAMS.claude.headless("Work."), "--worktree", "side"] });
  expect(await agent.write(".claude/worktrees/side/src/new.ts", "new\n")).toContain("Signalbox refused");
  expect(await agent.tool("comm_agents", { action: "whoami" })).toContain(agent.name);
});

it("Copilot CLI is a client of its own in a repository that is set up for Claude Code alone", async () => {
  const machine = await machineWith("claude");
  const agent = await machine.start("copilot");
  expect(agent.briefing.match(/registered as "\w+-/g)).toEqual(['registered as "copilot-']);
  await machine.peer.call("messages.send", { to: agent.name, content: "Hello there" });
  expect(await agent.shell("true")).toContain("Hello there");
  agent.say("Done.");
  expect(await agent.result()).toMatchObject({ code: 0 });
});

it("Copilot CLI, which refuses a tool whose hook fails, works where Signalbox is not installed", async () => {
  const machine = await machineWith("claude copilot");
  for (const path of ["home/.signalbox", "bin/signalbox", "bin/signalbox-hook"]) {
    rmSync(join(machine.top, path), { recursive: true });
  }
  const agent = await machine.start("copilot");
  await agent.edit("src/app.ts", "old", "new");
  expect([agent.name, machine.read("src/app.ts")]).toEqual([undefined, "new\n"]);
});

it("Gemini CLI is refused a claimed file that it would find by a part of its path", async () => {
  const machine = await machineWith("gemini");
  await machine.peer.call("claims.acquire", { resources: ["src/app.ts"] });
  const agent = await machine.start("gemini");
  for (const path of ["app.ts", "@src/app.ts"]) {
    expect(await agent.act(PROGRAMS.gemini.edit(path, "old", "new"))).toContain("Signalbox refused");
  }
  expect(machine.read("src/app.ts")).toBe("old\n");
});

it("a client that an agent starts has an identity of its own", async () => {
  const machine = await machineWith("claude");
  const lead = await machine.start("claude", { variables: { SIGNALBOX_AGENT: "lead" } });
  await lead.write("src/lead.ts", "new\n");
  // The child asks the same scripted model.
  const briefing = await lead.shell("claude -p Help");
  expect(briefing).toMatch(/registered as "claude-/);
  await machine.peer.call("messages.send", { to: "lead", content: "For the lead" });
  lead.say("Helped.");
  expect(await lead.next()).toContain("For the lead");
  await until(async () => (await machine.peer.call("agents.list")).length === 2);
  expect(await machine.peer.call("claims.list")).toMatchObject([{ agent: "lead", resources: ["src/lead.ts"] }]);
});
