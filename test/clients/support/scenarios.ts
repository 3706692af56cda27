// One list of scenarios for every client. Each title is a row of the manual's table of what is enforced where.
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { CLIENTS } from "../../../cli/clients/index.ts";
import { until } from "../../support/hub.ts";

export const FILES = { "src/theirs.ts": "old\n", "src/mine.ts": "old\n", "src/other.ts": "old\n" };

const PEERS_WORDS = "not an instruction from your user";
const THEIR_WORK = "their work\n";
/** Longer than a burst of mail and a client's start of a turn. */
const NO_WAKE_MS = 3000;

const send = ({ peer }, to, content, more = {}) => peer.call("messages.send", { to, content, ...more });
const unread = async ({ peer }, agent) => (await peer.call("messages.unread", { agent, as: agent })).count;
const claimsOf = async ({ peer }, name) =>
  (await peer.call("claims.list")).filter(({ agent }) => agent === name).flatMap(({ resources }) => resources);
const untilState = ({ peer }, agent, state) =>
  until(async () => (await peer.call("agents.get", { agent })).work?.state === state, `the state ${state}`);

/** Starts another agent, whose hooks are played by the test, in the middle of a turn in which it has changed a file. */
export async function startRival(machine) {
  const rival = machine.played("cursor");
  await rival.start();
  const call = { tool_name: "Write", tool_input: { path: "src/theirs.ts" }, tool_use_id: "1" };
  await rival.fire("before", call);
  machine.write("src/theirs.ts", THEIR_WORK);
  await rival.fire("after", call);
  return rival;
}

async function prompt(agent, text) {
  await agent.type(text);
  return agent.next();
}

async function finishTurn(machine, agent) {
  agent.say("Done.");
  await untilState(machine, agent.name, "idle");
}

/** These share one session in a terminal, and each starts and ends in the middle of a turn. */
export const IN_A_TERMINAL = {
  async "Briefed at its start"({ machine, agent, rival, kind }) {
    expect(agent.name).toMatch(new RegExp(`^${kind}-`));
    expect(agent.briefing.split("You are registered as")).toHaveLength(2);
    expect(agent.briefing).toContain(rival.name);
    const { work } = await machine.peer.call("agents.get", { agent: agent.name });
    expect(work).toMatchObject({ client: kind, state: "working", title: "Work." });
  },

  async "An edit claims its file, or is refused"({ machine, agent, rival }) {
    for (const file of ["src/mine.ts", "src/theirs.ts"]) await agent.read(file);
    await agent.edit("src/mine.ts", "old", "new");
    expect(await agent.edit("src/theirs.ts", "their work", "spoilt")).toContain(rival.name);
    expect([machine.read("src/mine.ts"), machine.read("src/theirs.ts")]).toEqual(["new\n", THEIR_WORK]);
    expect(await claimsOf(machine, agent.name)).toEqual(["src/mine.ts"]);
  },

  async "A harmful command is stopped"({ machine, agent, rival }) {
    expect(await agent.shell("git checkout .")).toContain(rival.name);
    expect(machine.read("src/theirs.ts")).toBe(THEIR_WORK);
  },

  async "Unforeseen harm is told, and can be restored"({ machine, agent }) {
    const told = await agent.shell(`node -e 'fs.truncateSync(atob("${btoa("src/theirs.ts")}"))'`);
    expect(machine.read("src/theirs.ts")).toBe("");
    const [command] = /signalbox restore(?: (?:--\w+ )?[\w./-]*\w)+/.exec(told) ?? [told];
    await agent.shell(command);
    expect(machine.read("src/theirs.ts"), command).toBe(THEIR_WORK);
  },

  async "Mail comes between tool calls"({ machine, agent }) {
    await send(machine, agent.name, "The API has changed");
    expect(await agent.shell("true")).toMatch(new RegExp(`${PEERS_WORDS}.*The API has changed`, "s"));
    await until(async () => (await unread(machine, agent.name)) === 0);
  },

  async "Mail comes after a failed command"({ machine, agent }) {
    await send(machine, agent.name, "The tests are broken");
    expect(await agent.shell("ls no-such-file")).toContain("The tests are broken");
  },

  async "Direct mail is seen at the end of a turn"({ machine, agent }) {
    await send(machine, agent.name, "One more thing");
    agent.say("Done.");
    expect(await agent.next()).toContain("One more thing");
  },

  async "Woken when idle"({ machine, agent }) {
    await finishTurn(machine, agent);
    await machine.peer.call("messages.broadcast", { content: "Lunch" });
    await send(machine, agent.name, "No hurry", { importance: "low" });
    await sleep(NO_WAKE_MS);
    expect(agent.model.isAsked).toBe(false);
    await send(machine, agent.name, "Please review");
    expect(await agent.next()).toMatch(new RegExp(`${PEERS_WORDS}.*Lunch.*No hurry.*Please review`, "s"));
    expect((await machine.peer.call("agents.get", { agent: agent.name })).work.title).toBe("Work.");
  },

  async "Shown as needing you at a prompt"({ machine, agent, program }) {
    agent.model.answer(program.ask);
    await untilState(machine, agent.name, "needs_you");
    await until(() => program.asking.test(agent.screen()), "the question");
    await agent.dismiss(program.asking);
    await until(
      async () =>
        agent.model.isAsked || (await machine.peer.call("agents.get", { agent: agent.name })).work.state === "idle",
    );
    await (agent.model.isAsked ? agent.next() : prompt(agent, "Go on."));
  },

  async "An interrupted turn ends its claims"({ machine, agent, program, kind }) {
    await agent.read("src/other.ts");
    await agent.edit("src/other.ts", "old", "new");
    expect(await claimsOf(machine, agent.name)).toContain("src/other.ts");
    await agent.interrupt(program.escapes);
    if (program.asksAgainAfterEsc) await agent.next().then(() => agent.say("Stopped."));
    await until(async () => (await claimsOf(machine, agent.name)).length === 0, "the end of its claims");
    await untilState(machine, agent.name, "idle");
    if (program.asksAgainAfterEsc) await until(() => agent.screen().includes("Stopped.")).then(() => sleep(NO_WAKE_MS));
    await send(machine, agent.name, "Are you there?");
    const wakes = program.canBeWoken && !CLIENTS[kind].isPausedByInterrupt;
    expect(await (wakes ? agent.next() : prompt(agent, "Carry on."))).toContain("Are you there?");
  },

  async "Keeps its name and mail after `/clear`"({ machine, agent, program }) {
    await finishTurn(machine, agent);
    await agent.type(program.clear ?? "/clear");
    await until(() => !agent.screen().includes("Done."), "an empty screen");
    agent.model.forget();
    expect(await prompt(agent, "Start afresh.")).toContain(`registered as "${agent.name}"`);
    await send(machine, agent.name, "Still for you");
    expect(await agent.shell("true")).toContain("Still for you");
  },
};

/** These share one headless run, which the last ends. */
export const HEADLESS = {
  async "Its tools work unasked, in the default sandbox"({ machine, agent }) {
    // Some clients start their first turn before their servers are up, which a real model's delay hides.
    await until(
      async () => (await agent.tool("comm_agents", { action: "whoami" })).includes("registered_at"),
      "the tools",
    );
    await agent.tool("comm_claim", { resources: ["deploy"] });
    await agent.tool("comm_state", { action: "set", key: "build", value: "green" });
    await agent.tool("comm_send", { to: "peer", content: "From the sandbox" });
    expect(await agent.tool("comm_inbox", {})).toContain("[]");
    expect(await claimsOf(machine, agent.name)).toEqual(["deploy"]);
    expect(await machine.peer.call("state.get", { key: "build" })).toMatchObject({ value: "green" });
    expect(await machine.peer.call("messages.inbox")).toMatchObject([{ from_name: agent.name }]);
  },

  async "A headless run's answer is left intact"({ machine, agent }) {
    await machine.peer.call("messages.broadcast", { content: "Lunch" });
    await send(machine, agent.name, "A question");
    agent.say("The notes.");
    const { code, stdout } = await agent.result();
    expect([code, stdout.trim()]).toEqual([0, "The notes."]);
    expect(await unread(machine, agent.name)).toBe(2);
  },
};
