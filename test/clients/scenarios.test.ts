import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { CLIENT_NAMES, CLIENTS } from "../../cli/clients/index.ts";
import { ROOT } from "../support/hub.ts";
import { startMachine } from "./support/machine.ts";
import { PROGRAMS } from "./support/programs.ts";
import { FILES, HEADLESS, IN_A_TERMINAL, startRival } from "./support/scenarios.ts";

const manual = readFileSync(`${ROOT}docs/agent-clients.md`, "utf8");
const [header, , ...rows] = /## What is enforced where[^|]*((?:\|.*\n)+)/
  .exec(manual)[1]
  .trim()
  .split("\n")
  .map((line) => line.split(/\s*\|\s*/).slice(1, -1));
const columnOf = (kind) => header.findIndex((title) => title.startsWith(CLIENTS[kind].title));
const promised = (kind, title) => rows.find(([first]) => first === title)?.[columnOf(kind)];

it("the manual has a row for each scenario, names the releases, and marks the clients that are not run", () => {
  expect(rows.map(([title]) => title)).toEqual(Object.keys({ ...IN_A_TERMINAL, ...HEADLESS }));
  for (const kind of CLIENT_NAMES) {
    const release = PROGRAMS[kind]?.release.split("@").at(-1) ?? "(not run)";
    expect(header[columnOf(kind)]).toBe(`${CLIENTS[kind].title} ${release}`);
  }
});

describe.each(Object.keys(PROGRAMS))("%s", (kind) => {
  const program = PROGRAMS[kind];
  const world = { kind, program, machine: undefined, rival: undefined, agent: undefined };
  beforeAll(async () => {
    world.machine = await startMachine({ files: FILES });
    // For all clients, since some read each other's settings.
    world.machine.sh(`signalbox setup ${CLIENT_NAMES.join(" ")} --yes`);
    world.rival = await startRival(world.machine);
  });
  afterAll(() => world.machine?.stop());

  describe.each([
    ["in a terminal", IN_A_TERMINAL],
    ["headless", HEADLESS],
  ])("%s", (_, scenarios) => {
    beforeAll(async () => {
      world.agent = await world.machine.start(kind, { inTerminal: scenarios === IN_A_TERMINAL });
    });
    afterAll(() => world.agent?.kill());

    it.for(Object.keys(scenarios))("%s", async (title, { onTestFailed }) => {
      onTestFailed(() => console.error(world.agent.screen()));
      const isPossible = title !== "Woken when idle" || program.canBeWoken;
      if (isPossible) await scenarios[title](world);
      expect(promised(kind, title)).toMatch(isPossible ? /^yes\b/ : /^no\b/);
    });
  });
});
