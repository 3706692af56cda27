import { describe, expect, it } from "vitest";
import { WORK_LIMITS } from "../../schema/work.ts";
import { advanceClock, agents, call, connect, hibernate } from "./support/hub.ts";

const place = { repository: "shop", folder: "/shop", branch: "main" };
const hunk = (start, removed, hash = "aaaa") => ({ start, removed, added: 1, hash });
const file = (author, hunks, more = {}) => ({
  path: "a.ts",
  authors: [author],
  base: "ba5e",
  content: `c0de${author.length}`,
  hunks,
  ...more,
});
const report = (tree, files, more = {}) => call("work.report", { ...place, tree, machine: tree, files, ...more });

describe("changes on two machines", () => {
  it.each([
    ["overlap", [hunk(10, 3)], [hunk(12, 1)], [[11, 11]]],
    ["touch", [hunk(2, 0), hunk(10, 1)], [hunk(11, 1)], [[12, 12]]],
    ["insert at one place", [hunk(10, 0)], [hunk(10, 0, "bbbb")], [[11, 11]]],
    ["leave a line between", [hunk(10, 1)], [hunk(12, 1)], undefined],
    ["are the same", [hunk(10, 1)], [hunk(10, 1), hunk(50, 1)], undefined],
  ])("that %s", async (_, ours, theirs, lines) => {
    await report("two", [file("bobby", theirs)]);
    const { conflicts, shared } = await report("one", [file("ada", ours)]);
    expect(shared).toEqual(["a.ts"]);
    expect(conflicts).toMatchObject(lines ? [{ path: "a.ts", agents: ["ada", "bobby"], lines, certain: true }] : []);
  });

  it("from different bases are said only to be in one file, and in another repository not at all", async () => {
    await report("one", [file("ada", [hunk(1, 1)])]);
    await report("two", [file("bobby", [hunk(90, 1)], { base: "0ca1" })]);
    await report("three", [file("cy", [hunk(1, 1, "cccc")])], { repository: "blog" });
    await hibernate();
    expect(await call("work.conflicts")).toMatchObject([{ agents: ["ada", "bobby"], lines: [], certain: false }]);
  });

  it("are announced once to their authors, and so is the conflict's end", async () => {
    await agents("ada", "bobby");
    const socket = await connect("agent=ada&events=mine");
    await report("one", [file("ada", [hunk(1, 1)])]);
    for (const start of [1, 2]) await report("two", [file("bobby", [hunk(start, 1, "bbbb")])]);
    await report("two", []);
    expect((await socket.settled()).map(({ type }) => type)).toEqual(["work.conflict", "work.conflict_ended"]);
    expect(await call("feed.list", { type: "conflict" })).toMatchObject([
      { target: "a.ts", preview: expect.stringMatching(/, at line 2$/) },
    ]);
    expect(await call("work.trees")).toMatchObject([{ tree: "one", files: 1 }]);
  });
});

describe("a tree's report", () => {
  it("carries git's verdict for its own machine, of which the later counts", async () => {
    const conflicts = [{ path: "a.ts", tree: "two", lines: [[4, 5]], other_lines: [[9, 9]] }];
    await report("one", [file("ada", [hunk(1, 1)])], { machine: "laptop", conflicts });
    await report("two", [file("bobby", [hunk(1, 1, "bbbb")])], { machine: "laptop" });
    expect(await call("work.conflicts")).toEqual([]);
    await report("one", [file("ada", [hunk(1, 2)])], { machine: "laptop", conflicts });
    expect((await call("work.conflicts"))[0].sides.map(({ lines }) => lines)).toEqual([[[4, 5]], [[9, 9]]]);
  });

  it("writes one row if only lines have moved, and none if nothing has", async () => {
    const rowsOf = async (start) => {
      const before = (await call("workspace.stats")).rows_written;
      await report("one", [file("ada", [hunk(start, 1)])]);
      return (await call("workspace.stats")).rows_written - before;
    };
    await rowsOf(1);
    expect([await rowsOf(2), await rowsOf(2)]).toEqual([1, 0]);
  });

  it("is refused over its limit, and forgotten with retention", async () => {
    await report("one", [file("ada", [])]);
    const long = Array.from({ length: 100 }, (_, at) => file("ada", [], { path: `${at}`.padEnd(3000, "x") }));
    await expect(report("one", long)).rejects.toThrow(`limit of ${WORK_LIMITS.reportLength} characters`);
    expect(await call("work.changes")).toMatchObject([{ path: "a.ts", agent: "ada", folder: "/shop", branch: "main" }]);
    advanceClock({ days: 8 });
    await call("workspace.cleanup");
    expect(await call("work.changes")).toEqual([]);
  });
});

describe("repositories", () => {
  it("keep paths apart, and share names and claims that give none", async () => {
    const { ada, bob } = await agents("ada", "bob");
    await ada.call("claims.acquire", { repository: "shop", resources: ["README.md", "./Makefile", "deploy"] });
    await ada.call("claims.acquire", { resources: ["LICENSE.txt"] });
    const resources = ["README.md", "./Makefile", "deploy", "LICENSE.txt"];
    const taken = async (repository) =>
      (await bob.call("claims.check", { repository, resources })).conflicts.map(({ wanted }) => wanted);
    expect(await taken("blog")).toEqual(["deploy", "LICENSE.txt"]);
    for (const repository of ["shop", undefined]) expect(await taken(repository)).toHaveLength(4);
    expect(await ada.call("claims.release_all", { repository: "blog", resources: ["README.md"] })).toEqual({
      released: [],
    });
  });

  it("keep a broadcast to their own agents and those that name none", async () => {
    const team = await agents("ada", "bob", "cy", "dee");
    for (const [name, repository] of Object.entries({ ada: "shop", bob: "shop", cy: "blog" })) {
      await team[name].call("work.set", { ...place, repository, client: "claude", state: "idle" });
    }
    const { messages } = await team.ada.call("messages.broadcast", { content: "Hello" });
    expect(messages.map(({ to_agent }) => to_agent).sort()).toEqual([team.bob.id, team.dee.id].sort());
  });
});

it("calls an agent with hooks stuck only if it works and has called no tool for ten minutes", async () => {
  const states = { busy: ["working"], silent: ["working", 60], asking: ["needs_you", 60], done: ["idle"] };
  const team = await agents(...Object.keys(states));
  for (const [name, [state, quiet_seconds]] of Object.entries(states)) {
    await team[name].call("work.set", { ...place, client: "claude", state, quiet_seconds });
  }
  const stuckAfter = async (minutes) => {
    advanceClock({ minutes });
    for (const agent of Object.values(team)) await agent.call("agents.heartbeat");
    return (await call("agents.stuck")).map(({ name }) => name);
  };
  expect([await stuckAfter(8), await stuckAfter(2)]).toEqual([[], ["silent"]]);
  expect(await call("feed.list", { type: "needs_you" })).toMatchObject([{ target: "asking" }]);
});
