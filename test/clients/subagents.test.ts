// A real subagent of Claude Code, whose requests come to its parent's model while the parent waits.
import { afterAll, expect, it } from "vitest";
import { until } from "../support/hub.ts";
import { startMachine } from "./support/machine.ts";
import { FILES, startRival } from "./support/scenarios.ts";

const machine = await startMachine({ files: FILES });
afterAll(() => machine.stop());

const holderOf = async (file) =>
  (await machine.peer.call("claims.list")).find(({ resources }) => resources.includes(file))?.agent;

it("a subagent is an agent of its own, is guarded, and leaves its work to its parent", async () => {
  machine.sh("signalbox setup claude cursor --yes");
  const rival = await startRival(machine);
  const session = await machine.start("claude");
  await session.read("src/mine.ts");
  await session.edit("src/mine.ts", "old", "parent's");
  await until(async () => (await session.tool("comm_agents", { action: "whoami" })).includes("registered_at"));

  const input = { description: "Help", prompt: "Help.", subagent_type: "general-purpose", run_in_background: false };
  const briefing = await session.act({ name: "Agent", input });
  const [, name] = /registered as \\?"([^"\\]+)/.exec(briefing) ?? [];
  expect(name, briefing.slice(-2000)).toMatch(new RegExp(`^${session.name}\\.general-purpose-`));

  for (const file of Object.keys(FILES)) await session.read(file);
  expect(await session.edit("src/theirs.ts", "their work", "spoilt")).toContain(rival.name);
  expect(await session.shell("git checkout .")).toContain(rival.name);
  await session.edit("src/mine.ts", "parent's", "both's");
  await session.edit("src/other.ts", "old", "subagent's");
  expect(Object.keys(FILES).map(machine.read)).toEqual(["their work\n", "both's\n", "subagent's\n"]);
  expect(await holderOf("src/other.ts")).toBe(name);

  await session.tool("comm_send", { to: "peer", content: "From below" });
  expect(await machine.peer.call("messages.inbox")).toMatchObject([{ from_name: name }]);
  await machine.peer.call("messages.send", { to: session.name, content: "For the parent" });
  await machine.peer.call("messages.send", { to: name, content: "For the subagent" });
  const heard = await session.shell("true");
  expect(heard).toContain("For the subagent");
  expect(heard).not.toContain("For the parent");

  expect(await session.act({ text: "Helped." })).toContain("For the parent");
  await until(async () => (await machine.peer.call("agents.get", { agent: name })).status === "offline");
  expect((await rival.beforeShell("git checkout src/other.ts")).refusal).toContain(session.name);
  await session.shell("git commit -qm Ours src/mine.ts src/other.ts");
  expect(machine.sh("git show --format= --name-only")).toBe("src/mine.ts\nsrc/other.ts\n");
});
