import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { removeFolder, temporaryFolder } from "../support/hub.ts";
import { faultsIn } from "./check.ts";
import { runUnderFaults } from "./run.ts";

const history = await runUnderFaults({ seed: 3421, kills: 4, killsADay: 2 });

const partsAtFault = (steps) => [...new Set(faultsIn(steps).map(({ step }) => step.part.split("/")[0]))];

it("keeps its promises while it is killed, connections break or fall silent, D1 fails and days pass", () => {
  expect(faultsIn(history)).toEqual([]);
});

describe("the checker", () => {
  const find = (kind, test = (_) => true) => history.findLast((step) => step.kind === kind && test(step));
  const changed = (step, changes) => history.map((each) => (each === step ? { ...step, ...changes } : each));
  /** Adds a step that runs at the very moment that `step` ends. */
  const followed = (step, changes) => [...history, { ...step, ...changes, start: step.end + 0.1, end: step.end + 0.2 }];

  const read = find("read", ({ contents }) => contents.length > 0);
  const swap = find("swap", ({ swapped }) => swapped);
  const task = find("add");
  const isKept = ({ fence }) => find("end", (end) => end.fence === fence && !end.lapsed);
  const claim = find("acquire", (step) => step.mode === "exclusive" && step.fence && isKept(step));

  it.each([
    ["a lost message", "mailbox", changed(read, { contents: read.contents.slice(1) })],
    ["a doubled message", "mailbox", followed(read, {})],
    ["two winners of one swap", "entry", followed(swap, { value: "x", current: { value: "x", version: 1e9 } })],
    ["a stale read", "entry", followed(swap, { kind: "get", current: { value: null, version: 0 } })],
    ["conflicting claims", "claims", followed(claim, { fence: claim.fence + 0.5 })],
    [
      "a fence that falls",
      "claims",
      JSON.parse(JSON.stringify(history).replaceAll(new RegExp(`"fence":${claim.fence}\\b`, "g"), '"fence":1')),
    ],
    ["a late owner's write", "claims", followed(isKept(claim), { kind: "write", accepted: true })],
    [
      "a second result",
      "task",
      followed(
        find("reply", ({ accepted }) => accepted),
        { result: "x" },
      ),
    ],
    ["a task that starts before what it needs", "backlog", changed(task, { after: [task.id] })],
    ["a task that two agents get", "backlog", followed(find("begin"), { lease: "other" })],
    ["a claim lost to a short break", "claims", changed(isKept(claim), { lapsed: true, mayLapse: false })],
    [
      "a lease lost to a short break",
      "task",
      followed(
        find("reply", ({ mayLapse }) => !mayLapse),
        { accepted: false },
      ),
    ],
    [
      "a silent agent that keeps its task",
      "silence",
      changed(
        find("look", ({ minutes }) => minutes > 5),
        { held: [false, true] },
      ),
    ],
    [
      "retention that takes too much",
      "retention",
      changed(
        find("look", ({ days }) => days < 7),
        { isKept: false },
      ),
    ],
    [
      "mail lost with its sleeping reader",
      "mailbox",
      changed(
        find("read", ({ part }) => part === "mailbox/sleeper"),
        { contents: [] },
      ),
    ],
    ["a lost task", "task", changed(find("audit"), { copies: 0, result: null })],
  ])("catches %s", (_, part, planted) => {
    expect(partsAtFault(planted)).toEqual([part]);
  });

  it("has one possible state after tasks were added at the same time", () => {
    const adds = Array.from({ length: 16 }, (_, n) => {
      const start = 10 * Math.floor(n / 2) + (n % 2);
      return { part: "backlog", kind: "add", id: `t${n}`, after: [], path: "docs/*.txt", start, end: start + 5 };
    });
    const [fault] = faultsIn([...adds, { part: "backlog", kind: "drained", left: 0, start: 100, end: 101 }]);
    expect(fault.possibleStates).toHaveLength(1);
  });

  it("catches a hub whose disk really forgets", async () => {
    const backup = temporaryFolder();
    onTestFinished(() => removeFolder(backup));
    function whileDown({ data }, kill) {
      const objects = join(data, "do");
      if (kill === 2) rmSync(objects, { recursive: true });
      cpSync(...(kill === 1 ? [objects, backup] : [backup, objects]), { recursive: true });
    }
    const forgetful = await runUnderFaults({ seed: 3421, kills: 2, killsADay: 3, whileDown });
    expect(partsAtFault(forgetful)).toEqual(expect.arrayContaining(["mailbox", "entry", "task"]));
  });
});
