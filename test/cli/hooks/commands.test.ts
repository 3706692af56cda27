import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { KINDS } from "../../support/agent-client.ts";
import { freePort } from "../../support/hub.ts";
import { projectAt, useHub } from "./support.ts";

const world = useHub();

async function edit(project, agent, file) {
  expect((await agent.beforeEdit(file)).refusal).toBeUndefined();
  project.write(file, `by ${agent.name}\n`);
}

describe("a shell command", () => {
  it("is stopped if it would take or destroy another's claimed work, and only then", async () => {
    const project = await world.project();
    const [holder, ...others] = await Promise.all(["claude", ...KINDS].map((kind) => project.started(kind)));
    for (const file of ["src/c.ts", "src/new.ts"]) await edit(project, holder, file);
    await edit(project, others[0], "a.ts");

    const stopped = [
      "git commit -am 'Mine'",
      "git stash",
      "git checkout -- .",
      "cd src && git restore c.ts",
      "git reset --hard",
      "git clean -fd",
      "git add -A && git commit -m All",
      "rm -rf src",
      "rm src/*.ts",
      "sed -i s/a/b/ src/c.ts",
    ];
    for (const [at, command] of stopped.entries()) {
      const { refusal } = await others[at % others.length].beforeShell(command);
      expect(refusal, command).toMatch(new RegExp(`src/\\w+\\.ts(?:: | is claimed until .* by )${holder.name}`));
    }
    const allowed =
      "git commit -m Mine a.ts; git stash push a.ts; git restore b.ts; git stash list; rm src/*.md >/dev/null";
    expect((await others[0].beforeShell(allowed)).stdout).toBe("");
    expect((await holder.beforeShell("git stash push -u src")).stdout).toBe("");
  });

  it("is stopped by one file of another's among many of the agent's own", async () => {
    const project = await world.project();
    const [holder, other] = await Promise.all([project.started("claude"), project.started("codex")]);
    const files = Array.from({ length: 1200 }, (_, number) => `many/${number}.ts`);
    for (const file of files) project.write(file, "");
    await world.peer.call("claims.acquire", { as: other.name, resources: files.slice(0, 999) });
    await world.peer.call("claims.acquire", { as: holder.name, resources: ["many/999.ts"] });
    expect((await other.beforeShell("git clean -fd")).refusal).toContain("many/999.ts is claimed");
  });

  it("is not stopped by an edit of the same file in another worktree, which it cannot harm", async () => {
    const project = await world.project();
    const worktree = join(project.folder, "other");
    project.git("worktree", "add", "--quiet", worktree);
    project.write("a.ts", "left from an earlier turn\n");
    await project.agent("claude", { cwd: worktree }).beforeEdit("a.ts");
    const agent = project.agent("codex");

    expect((await agent.beforeShell("git commit -am Mine; rm a.ts")).stdout).toBe("");
    expect((await agent.beforeShell("rm ../other/a.ts")).refusal).toContain("editing in other");
  });

  it("claims a file that it writes, and frees the files that it has committed", async () => {
    const project = await world.project();
    const agent = await project.started("gemini");
    await edit(project, agent, "a.ts");
    await agent.beforeShell("echo b >> b.ts");
    await project.shell("echo b >> b.ts && git commit -qm A a.ts");
    expect(await world.claims()).toEqual({ "a.ts": agent.name, "b.ts": agent.name });

    await agent.afterShell("git commit -qm A a.ts");
    expect(await world.claims()).toEqual({ "b.ts": agent.name });
  });
});

describe("git's pre-commit hook", () => {
  it("stops a commit while another's claimed file is staged, and names the file and its holder", async () => {
    const project = await world.project();
    const { id } = await world.peer.call("claims.acquire", { resources: ["src/"], reason: "Renaming" });
    for (const file of ["a.ts", "src/c.ts"]) project.write(file, "changed\n");

    for (const command of ["git commit -am All", "git add . && git commit -m All"]) {
      expect(await project.shell(command)).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/src\/c\.ts \(as src\/\*\*\) is claimed until .* by peer, who says "Renaming"/),
      });
    }
    expect((await project.shell("git commit -m Mine a.ts")).code).toBe(0);
    expect((await project.shell("git commit -m Mine", { SIGNALBOX_AGENT: "peer" })).code).toBe(0);
    await world.peer.call("claims.release", { id });
  });

  it("knows an agent's own commit in a terminal that its client did not start", async () => {
    const project = await world.project();
    const agent = await project.started("cursor");
    await edit(project, agent, "a.ts");
    // The inner shell waits until it is an orphan.
    const commit = "sh -c 'while kill -0 $0 2>/dev/null; do sleep 0.05; done; git commit -qam Mine; echo $?' $$ &";

    expect((await project.shell(commit)).stdout).toBe("1\n");
    await agent.beforeShell("git commit -am Mine");
    expect((await project.shell(commit)).stdout).toBe("0\n");
  });

  it("lets a commit through with a warning while the hub is down, unless it is strict", async () => {
    const project = await projectAt(`http://127.0.0.1:${await freePort()}`);
    project.write("a.ts", "changed\n");
    expect((await project.shell("git commit -am A", { SIGNALBOX_STRICT: "1" })).code).toBe(1);
    expect(await project.shell("git commit -am A")).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/unguarded/),
    });
  });
});
