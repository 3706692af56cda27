// What setup leaves must go on working in new worktrees, under hook managers and after upgrades.
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { CLIENT_NAMES } from "../../../cli/clients/index.ts";
import { runShell } from "../../support/agent-client.ts";
import { CLI, ROOT, signalbox } from "../../support/hub.ts";
import { createProject } from "../../support/project.ts";
import { useHub } from "../hooks/support.ts";

const world = useHub();
const SYSTEM_PATH = "/usr/bin:/bin";

function newProject(files = {}) {
  const project = createProject({ url: world.hub.url, files: { "a.ts": "a\n", ...files } });
  project.write(".git/info/exclude", "# Mine\n");
  onTestFinished(project.remove);
  return project;
}

const doctor = async (project, cwd = project.root) => {
  const { code, stdout } = await signalbox(["doctor", "--json"], { cwd, env: project.env });
  const failed = JSON.parse(stdout).checks.filter(({ ok }) => !ok);
  expect(code).toBe(failed.length > 0 ? 1 : 0);
  return Object.fromEntries(failed.map(({ name, detail }) => [name, detail]));
};

async function expectCommitStopped(project, cwd = project.root) {
  const { id } = await world.peer.call("claims.acquire", { resources: ["a.ts"] });
  const result = await runShell("echo b >> a.ts && git commit -qm Mine a.ts", { cwd, env: project.env });
  await world.peer.call("claims.release", { id });
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("peer") });
}

it("raises no alarm with the refusal and the permission prompt that doctor stages", async () => {
  const project = newProject();
  await project.cli(["setup", "claude"]);
  expect(await doctor(project)).toEqual({});
  const types = (await world.peer.call("feed.list")).map(({ type }) => type);
  expect(types).toContain("register");
  expect(types.filter((type) => ["refused", "needs_you"].includes(type))).toEqual([]);
});

it("says so if git is missing", async () => {
  const project = newProject();
  const { code, stderr } = await signalbox(["status"], {
    cwd: project.root,
    env: { ...project.env, PATH: project.folder },
  });
  expect([code, stderr]).toEqual([1, expect.stringContaining("git is not installed")]);
});

describe("a worktree that is made after setup", () => {
  it("is guarded for every client, and stays clean, though no setting is committed", async () => {
    const project = newProject();
    await project.cli(["setup", ...CLIENT_NAMES, "--strict"]);
    project.git("worktree", "add", "--quiet", "../second");
    const root = join(project.folder, "second");

    expect(project.git("-C", root, "status", "--porcelain")).toBe("");
    expect(project.read("../second/.claude/settings.json")).toBe(project.read(".claude/settings.json"));
    expect(await doctor(project, root)).toEqual({});
    await expectCommitStopped(project, root);
    await project.cli(["setup", "--remove"]);
    expect(project.read(".git/info/exclude")).toBe("# Mine\n");
  });

  it("is found by doctor if git's hook did not run", async () => {
    const project = newProject();
    await project.cli(["setup", "claude", "--no-git-hook"]);
    expect(await doctor(project)).toEqual({});
    project.git("worktree", "add", "--quiet", "../second");
    expect(await doctor(project, join(project.folder, "second"))).toEqual({
      worktree: expect.stringContaining('"signalbox setup claude --no-git-hook"'),
    });
  });
});

describe("the commit guard outlives the next install of", () => {
  const MANAGERS = {
    husky: {
      files: { ".husky/pre-commit": "true\n" },
      install: `"${process.execPath}" ${ROOT}node_modules/husky/bin.js`,
    },
    "simple-git-hooks": {
      files: { "package.json": '{\n  "simple-git-hooks": { "pre-commit": "true" }\n}\n' },
      // What it does, since as a dependency it would also run in this repository.
      install: `rm -f .git/hooks/* && "${process.execPath}" -e 'for (const [name, script] of Object.entries(
        require("./package.json")["simple-git-hooks"])) fs.writeFileSync(".git/hooks/" + name, "#!/bin/sh\\n" + script, { mode: 0o755 })'`,
    },
  };

  it.each(
    Object.entries(MANAGERS).flatMap(([name, manager]) => [
      [name, "before", manager],
      [name, "after", manager],
    ]),
  )("%s, first installed %s setup", async (name, order, { files, install }) => {
    const project = newProject(files);
    if (order === "before") expect(await project.shell(install)).toMatchObject({ code: 0 });
    expect(await project.cli(["setup", "claude"])).toMatchObject({ code: 0 });
    expect(await project.shell(install)).toMatchObject({ code: 0 });

    await expectCommitStopped(project);
    expect(await doctor(project)).toEqual({});
    project.git("worktree", "add", "--quiet", "../second");
    expect(project.has("../second/.claude/settings.json")).toBe(true);
    // Before the manager is installed there, and after.
    const second = join(project.folder, "second");
    await expectCommitStopped(project, second);
    expect(project.git("-C", second, "status", "--porcelain")).not.toContain("??");
    if (name === "husky") {
      expect(await doctor(project, second)).toEqual({});
      expect(await runShell(install, { cwd: second, env: project.env })).toMatchObject({ code: 0 });
      await expectCommitStopped(project, second);
    }
    await project.cli(["setup", "--remove"]);
    for (const [path, text] of Object.entries(files)) expect(project.read(path)).toBe(text);
  });
});

it("doctor finds a worktree where git has no hook under husky, and its advice guards it", async () => {
  const project = newProject({ ".husky/pre-commit": "false\n" });
  await project.shell(`"${process.execPath}" ${ROOT}node_modules/husky/bin.js`);
  await project.cli(["setup", "claude"]);
  project.git("add", "--all");
  project.git("commit", "--quiet", "--no-verify", "--message=Set up");
  // As `claude --worktree` does.
  project.git("-c", "core.hooksPath=/dev/null", "worktree", "add", "--quiet", "../second");
  const cwd = join(project.folder, "second");

  const [, advice] = /Run "signalbox (.*)"/.exec((await doctor(project, cwd)).git);
  await signalbox(advice.split(" "), { cwd, env: project.env });
  expect(project.git("-C", cwd, "status", "--porcelain")).toBe("");
  await expectCommitStopped(project, cwd);
  // The project's own hook may need what is not installed yet.
  expect(await runShell("git commit -qam Mine", { cwd, env: project.env })).toMatchObject({ code: 0 });
});

describe("the commands in the settings", () => {
  it("need neither the PATH nor the link to Node that setup ran with", async () => {
    const project = newProject();
    const link = join(project.folder, "fnm_multishells");
    fs.symlinkSync(dirname(process.execPath), link);
    await project.shell(`node ${CLI} setup claude --user`, { PATH: `${link}:${SYSTEM_PATH}` });
    fs.rmSync(link);
    const agent = project.agent("claude", {
      root: project.home,
      cwd: project.root,
      variables: { PATH: "/nowhere:/bin" },
    });
    expect((await agent.start()).context).toContain("You are registered");
  });

  it.each(["was never installed", "is uninstalled"])(
    "are silent, and let all pass, where Signalbox %s",
    async (how) => {
      const project = newProject();
      await project.cli(["setup", "claude", "--strict"]);
      const bin = join(project.home, ".signalbox/bin");
      for (const file of fs.readdirSync(bin).map((name) => join(bin, name))) {
        if (how === "is uninstalled") fs.writeFileSync(file, fs.readFileSync(file, "utf8").replace("dist/cli", "gone"));
        else fs.rmSync(file);
      }
      const agent = project.agent("claude", { variables: { PATH: SYSTEM_PATH } });
      const commit = await project.shell("git commit -qm Mine --allow-empty", { PATH: SYSTEM_PATH });
      for (const result of [await agent.start(), await agent.beforeEdit("a.ts"), await agent.idle(), commit]) {
        expect(result).toMatchObject({ code: 0, stdout: "", stderr: "" });
      }
      expect(await doctor({ ...project, env: { ...project.env, PATH: SYSTEM_PATH } })).toEqual({
        claude: expect.stringMatching(/do not find Signalbox.*"signalbox setup claude --strict"/),
        mcp: expect.stringContaining("does not start"),
      });
    },
  );

  it("work as release 0.1.0 wrote them, until setup renews them as doctor advises", async () => {
    const project = newProject();
    const command = `${process.execPath} ${ROOT}dist/cli/signalbox-hook.cjs claude`;
    const hooks = Object.fromEntries(
      ["SessionStart", "PreToolUse"].map((event) => [event, [{ hooks: [{ type: "command", command }] }]]),
    );
    project.write(".claude/settings.json", JSON.stringify({ hooks }));
    expect((await project.agent("claude").start()).context).toContain("You are registered");

    const failed = await doctor(project);
    expect(Object.keys(failed)).toEqual(["claude", "git"]);
    const [, advice] = /Run "signalbox (.*)"/.exec(failed.claude);
    await project.cli(advice.split(" "));
    expect(project.read(".claude/settings.json")).not.toContain(".cjs");
    expect(await doctor(project)).toEqual({});
  });
});

it("doctor names all that is off, and runs no command that setup did not write", async () => {
  const project = newProject();
  await project.cli(["setup", "claude", "codex", "gemini"]);
  project.write(".claude/settings.local.json", '{"disableAllHooks": true}');
  project.write(".codex/hooks.json", project.read(".codex/hooks.json").replaceAll("test -x", "touch ran; test -x"));
  project.write(".git/hooks/pre-commit", "#!/bin/sh\n");
  expect(await doctor(project)).toEqual({
    claude: expect.stringContaining('Remove "disableAllHooks" from .claude/settings.local.json'),
    codex: expect.stringContaining('.codex/hooks.json. Run "signalbox setup codex"'),
    git: expect.stringContaining(".git/hooks/pre-commit"),
  });
  expect(project.has("ran")).toBe(false);
});

it("doctor finds a journal that cannot be written", async () => {
  const project = newProject();
  await project.cli(["setup", "claude"]);
  project.write("../data/journal", "in the way");
  expect((await doctor(project)).journal).toMatch(/not being saved.*SIGNALBOX_DATA/);
});
