// Two real Claude Code processes in a clone of this project.
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { ROOT, until } from "../support/hub.ts";
import { startMachine } from "./support/machine.ts";

const FILE = "schema/time.ts";
const LINE = "export const SECOND_MS = 1000;";

const machine = await startMachine({ origin: ROOT });

beforeAll(() => {
  // A clone of a checkout may be on any commit, with or without a branch.
  machine.sh("git checkout -qB trunk && git update-ref refs/remotes/origin/HEAD HEAD && signalbox setup claude --yes");
  machine.sh("git add -A && git commit -qnm 'Set up' --allow-empty");
});
afterAll(() => machine.stop());

async function change(agent, to) {
  await agent.read(FILE);
  return agent.edit(FILE, LINE, to);
}

it("keeps a finished turn's work from a reset, and brings back what a script overwrote", async () => {
  const author = await machine.start("claude", { inTerminal: true });
  await change(author, `${LINE} // Reviewed next.`);
  author.say("Done.");
  await until(async () => (await machine.peer.call("agents.get", { agent: author.name })).work?.state === "idle");
  const work = machine.read(FILE);

  const other = await machine.start("claude");
  expect(await other.shell("git reset --hard")).toMatch(
    new RegExp(`discard another agent's[^]*${author.name}[^]*signalbox adopt`),
  );
  expect(machine.read(FILE)).toBe(work);

  machine.write("../format.sh", `echo formatted > ${FILE}\n`);
  const told = await other.shell("sh ../format.sh");
  expect(machine.read(FILE)).toBe("formatted\n");
  await other.shell(/signalbox restore [\w ./-]+/.exec(told)[0]);
  expect(machine.read(FILE)).toBe(work);
  await Promise.all([author.kill(), other.kill()]);
  machine.sh("git checkout .");
});

it("tells two worktrees of a conflict before either commits", async () => {
  const agents = [];
  for (const branch of ["one", "two"]) {
    machine.sh(`git worktree add -q ../${branch} -b ${branch}`);
    agents.push(await machine.start("claude", { cwd: join(machine.top, branch) }));
  }
  const [first, second] = agents;
  expect(await change(first, "export const SECOND_MS = 1e3;")).not.toContain("will conflict");
  expect(await change(second, "export const SECOND_MS = 1_000;")).toContain(
    `will conflict with ${first.name}'s on branch one`,
  );
  expect(await first.shell("true")).toContain(`will conflict with ${second.name}'s on branch two`);
});
