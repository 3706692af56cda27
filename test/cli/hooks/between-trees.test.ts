import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { until } from "../../support/hub.ts";
import { useHub } from "./support.ts";
import { createTeam, FILES, numbered } from "./team.ts";

const world = useHub();

async function inWorktrees(files = FILES) {
  const team = createTeam(world.hub.url, files);
  const [one, two] = [team.worktree("one"), team.worktree("two")];
  const repository = team.git("config", "signalbox.repository").trim();
  const conflicts = async () => (await team.json("conflicts")).map(({ path }) => path);
  return { team, one, two, repository, conflicts, a: await team.agent(one), b: await team.agent(two) };
}

describe("a conflict between worktrees", () => {
  it("is told to both once, with the other's name, branch and lines, and the hub lists it", async () => {
    const { a, b, repository } = await inWorktrees();
    await a.edit("big.ts", "line 50;", "a;");
    expect((await b.edit("big.ts", "line 1;\n", "")).said).toBe("");
    expect((await b.edit("big.ts", "line 51;", "b;")).said).toMatch(
      new RegExp(`^Signalbox: your change to big.ts \\(line 50\\) will conflict with ${a.name}'s on branch one\\. .*$`),
    );
    expect(await a.heard()).toContain(`big.ts (line 50) will conflict with ${b.name}'s on branch two`);
    expect((await b.edit("big.ts", "b;", "b, again;")).said + (await a.heard())).toBe("");
    const [listed] = await until(
      async () =>
        (await world.peer.call("work.conflicts", { repository })).slice(0, 1)[0] &&
        world.peer.call("work.conflicts", { repository }),
    );
    expect(listed.agents.toSorted()).toEqual([a.name, b.name].sort());
  });

  it.each([
    ["a merge", "git merge -q one"],
    ["a squashed merge", "git merge -q --squash one && git commit -qm one"],
    [
      "a squashed merge onto other work",
      "sed -i 's/line 9;/x;/' big.ts && git commit -qam x && git merge -q --squash one && git commit -qm one",
    ],
    [
      "a squashed merge and a later change",
      "git merge -q --squash one && git commit -qm one && sed -i 's/^a;/x;/' big.ts && git commit -qam x",
    ],
    ["the tree's removal", "git worktree remove ../one"],
  ])("ends with %s", async (_, command) => {
    const { team, a, b, conflicts, repository } = await inWorktrees();
    await a.run("sed -i 's/line 50;/a;/' big.ts && git commit -qam a");
    await b.edit("big.ts", "line 50;", "b;");
    await a.end();
    expect(await team.authors()).toEqual({ "big.ts": expect.arrayContaining([a.name, b.name]) });
    expect(await conflicts()).toEqual(["big.ts"]);
    expect((await team.shell(command)).code).toBe(0);
    expect(await team.authors()).toEqual({ "big.ts": [b.name] });
    expect(await world.peer.call("work.conflicts", { repository })).toEqual([]);
  });

  it.each([
    ["the same change", "echo x > a.ts", "echo x > a.ts", []],
    ["a removal and a change", "rm a.ts", "echo x > a.ts", ["a.ts"]],
    ["two new files of one name", "echo x > n.ts", "echo y > n.ts", ["n.ts"]],
    ["a file and a folder", "echo x > n", "mkdir n && echo y > n/m", ["n"]],
    ["binary files", "printf 'x\\0' > a.ts", "printf 'y\\0' > a.ts", ["a.ts"]],
    ["a rename and a change", "git mv big.ts new.ts", "sed -i 's/line 5;/b;/' big.ts", []],
    [
      "a rename with a change of the same line",
      "sed 's/line 5;/a;/' big.ts > new.ts && rm big.ts",
      "sed -i 's/line 5;/b;/' big.ts",
      ["big.ts"],
    ],
    ["a file that merges by union", "echo x >> log.md", "echo y >> log.md", []],
    ["line endings that git converts", "sed -i 's/$/\\r/; s/line 5;/a;/' big.ts", "sed -i 's/line 9;/b;/' big.ts", []],
  ])("is as git finds it for %s", async (_, first, second, expected) => {
    const files = { ...FILES, "log.md": "log\n", ".gitattributes": "* text=auto\nlog.md merge=union\n" };
    const { team, one, two, conflicts } = await inWorktrees(files);
    await team.shell(first, one);
    await team.shell(second, two);
    expect(await conflicts()).toEqual(expected);
    for (const tree of [one, two]) await team.shell("git add -A && git commit -qm x", tree);
    expect(await conflicts()).toEqual(expected);
    expect((await team.shell("git merge -q two", one)).code === 0).toBe(expected.length === 0);
  });

  it("is found with what the person has done where no hook runs, and with unpushed commits", async () => {
    const { team, a } = await inWorktrees();
    await team.shell("git clone -q --bare . ../origin.git && git remote add origin ../origin.git && git fetch -q");
    await team.shell("echo person > b.ts && git commit -qam unpushed");
    await until(async () => (await a.run("true")) && (await team.authors())["b.ts"]);
    writeFileSync(join(team.root, "a.ts"), "person\n");
    expect((await a.write("a.ts", WORK)).said).toContain("a.ts (line 1) will conflict with your user's on branch main");
    expect((await a.write("b.ts", WORK)).said).toContain("b.ts (line 1) will conflict");
  });
});

const WORK = "the work of a\n";

describe("a conflict between machines", () => {
  it("is told straight after the edit, and to the other at its next call", async () => {
    const project = await world.project({ files: { "big.ts": numbered(100) } });
    const clone = join(project.folder, "clone");
    project.git("clone", "--quiet", ".", clone);
    const variables = { SIGNALBOX_DATA: join(project.folder, "other-machine") };
    const [a, b] = [await project.started("claude"), await project.started("codex", { cwd: clone, variables })];
    const edit = async (agent, folder, from, to) => {
      await agent.beforeEdit("big.ts");
      writeFileSync(join(folder, "big.ts"), readFileSync(join(folder, "big.ts"), "utf8").replace(from, to));
      return (await agent.afterEdit("big.ts")).context;
    };
    try {
      await edit(a, project.root, "line 50;", "secret of a;");
      await a.stop();
      expect(await edit(b, clone, "line 80;", "b;")).toBeUndefined();
      expect(await edit(b, clone, "line 50;", "secret of a;")).toBeUndefined();
      expect(await edit(b, clone, "secret of a;", "b;")).toContain(
        `big.ts (line 50) will conflict with ${a.name}'s on branch main`,
      );
      expect(await until(async () => (await a.afterRead()).context)).toContain(`will conflict with ${b.name}'s`);
      expect(await (await world.peer.fetch("/api/export")).text()).not.toContain("secret of a");
    } finally {
      await b.end();
    }
  });
});

describe("a claim made on purpose", () => {
  it("stops an agent that is already editing the file in another tree, and not its commit", async () => {
    const { team, a } = await inWorktrees();
    await a.edit("big.ts", "line 1;", "a;");
    expect((await team.shell("signalbox claim big.ts --as planner")).code).toBe(0);
    expect(await until(async () => (await a.edit("big.ts", "a;", "a;")).refusal)).toContain("planner");
    expect((await a.run("git commit -qam a")).code).toBe(0);
    await team.shell("signalbox release --as planner");
  });
});

describe("the hub", () => {
  it("knows each agent's place and state", async () => {
    const { a, one, repository } = await inWorktrees();
    const work = async () => (await world.peer.call("agents.get", { agent: a.name })).work;
    expect(await work()).toMatchObject({
      repository,
      folder: one,
      branch: "one",
      client: "claude",
      state: "working",
      title: "Work.",
    });
    await a.hook("needs-you");
    expect((await work()).state).toBe("needs_you");
    await a.run("git switch -qc renamed");
    expect(await work()).toMatchObject({ state: "working", branch: "renamed" });
    await a.stop();
    expect((await work()).state).toBe("idle");
  });

  it("is not written to at each call", async () => {
    const { a, one, repository } = await inWorktrees();
    await a.edit("big.ts", "line 1;", "0;");
    await until(async () => (await world.peer.call("work.changes", { repository })).length === 1);
    const rows = async () => (await world.peer.call("workspace.stats")).rows_written;
    const before = await rows();
    for (let number = 0; number < 10; number++) {
      await a.read("big.ts");
      await a.edit("big.ts", `${number};`, `${number + 1};`);
      await a.runHidden("echo more >> big.ts");
    }
    expect((await rows()) - before).toBe(0);
    expect(readFileSync(join(one, "big.ts"), "utf8")).toMatch(/^10;/);
  });
});
