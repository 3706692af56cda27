import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { describe, expect, it, onTestFinished } from "vitest";
import { KINDS, runShell } from "../../support/agent-client.ts";
import { freePort, ROOT, startHub, until } from "../../support/hub.ts";
import { projectAt, useHub } from "./support.ts";

const world = useHub();
const SILENT = { code: 0, stdout: "", stderr: "" };

describe("an edit", () => {
  it.each(KINDS)(
    "claims its file in %s, is refused while another holds it, and frees it with the turn",
    async (kind) => {
      const project = await world.project();
      const [first, second] = await Promise.all([project.started(kind), project.started(kind)]);

      expect(await first.beforeEdit("src/c.ts")).toMatchObject(SILENT);
      const { refusal } = await second.beforeEdit("src/c.ts");
      expect(refusal).toMatch(new RegExp(`src/c.ts is claimed until .* by ${first.name}`));
      expect(refusal).toContain(`comm_send {"to":"${first.name}"`);
      expect(refusal).toContain('comm_claim {"resources":["src/c.ts"]');

      await first.stop();
      expect(await second.beforeEdit("src/c.ts")).toMatchObject(SILENT);
      await second.end();
      expect(await world.claims()).toEqual({});
      expect(await world.statusOf(second.name)).toBe("offline");
    },
  );

  it("names the same file from a folder and with signs in its name, and another in another worktree", async () => {
    const project = await world.project();
    const worktree = join(project.folder, "other");
    project.git("worktree", "add", "--quiet", worktree);
    const inFolder = project.agent("codex", { cwd: join(project.root, "src") });
    const elsewhere = project.agent("claude");

    await inFolder.beforeEdit("c.ts");
    await inFolder.beforeEdit("{x,y}*.ts");
    expect((await elsewhere.beforeEdit("src/c.ts")).refusal).toContain("src/c.ts");
    expect((await elsewhere.beforeEdit("src/{x,y}*.ts")).refusal).toBeDefined();
    expect(await elsewhere.beforeEdit("src/x.ts")).toMatchObject(SILENT);
    expect(await elsewhere.beforeEdit("../outside.txt")).toMatchObject(SILENT);
    expect(await project.agent("claude", { cwd: worktree }).beforeEdit("src/c.ts")).toMatchObject(SILENT);
    expect(Object.keys(await world.claims())).toHaveLength(3);
  });

  it("takes all the files of a patch, or none", async () => {
    const project = await world.project();
    await project.agent("claude").beforeEdit("b.ts");
    const command =
      "*** Begin Patch\r\n*** Add File: n.ts\r\n+n\r\n*** Update File: a.ts\r\n*** Move to: b.ts\r\n*** End Patch";
    const { refusal } = await project
      .agent("codex")
      .fire("before", { tool_name: "apply_patch", tool_input: { command } });
    expect(refusal).toContain("b.ts is claimed");
    expect(Object.keys(await world.claims())).toEqual(["b.ts"]);
  });

  it("sends the hub nothing while its claim lasts, and nor does any other tool call without mail", async () => {
    // A ping, which does not wake the workspace, is a frame of ten bytes.
    let frames = 0;
    const proxy = createServer((socket) => {
      socket.on("data", ({ length }) => {
        if (length > 10) frames++;
      });
      pipeline(socket, connect(world.hub.port, "127.0.0.1"), socket, () => {});
    }).listen(0, "127.0.0.1");
    onTestFinished(() => void proxy.close());
    await once(proxy, "listening");
    const agent = await (await projectAt(`http://127.0.0.1:${proxy.address().port}`)).started("claude");
    await agent.beforeEdit("a.ts");
    const before = frames;

    expect(await agent.afterEdit("a.ts")).toMatchObject(SILENT);
    expect(await agent.beforeEdit("a.ts")).toMatchObject(SILENT);
    expect(await agent.beforeShell("npm test && git status")).toMatchObject(SILENT);
    expect(await agent.afterRead()).toMatchObject(SILENT);
    expect(frames).toBe(before);
    expect(await world.claims()).toEqual({ "a.ts": agent.name });
  });

  it("is checked again once its claim was broken", async () => {
    const project = await world.project();
    const [first, second] = [project.agent("claude"), project.agent("gemini")];
    await first.beforeEdit("a.ts");
    const [{ id }] = await world.peer.call("claims.list");
    await world.hub.cli(["call", "claims.break", JSON.stringify({ id })]);
    expect(await second.beforeEdit("a.ts")).toMatchObject(SILENT);
    expect((await first.beforeEdit("a.ts")).refusal).toContain("gemini-");
  });

  it("tells the holder after its next tool call that another waits", async () => {
    const project = await world.project();
    const holder = await project.started("claude");
    await holder.beforeEdit("a.ts");
    const waiting = world.peer.call("claims.acquire", { resources: ["a.ts"], wait_ms: 60_000 });
    expect(await until(async () => (await holder.afterRead()).context)).toContain("peer waits for a claim of yours");
    await holder.stop();
    await world.peer.call("claims.release", { id: (await waiting).id });
  });
});

describe("an agent's start", () => {
  it("gives it the same name whenever its session is resumed, and says who is at work on what", async () => {
    const project = await world.project();
    const session = randomUUID();
    const first = await project.started("claude", { session });
    await first.end();
    const other = await project.started("codex", { variables: { SIGNALBOX_AGENT: "reviewer" } });
    await other.beforeEdit("a.ts");
    await world.peer.call("agents.status", { as: "reviewer", status_text: "Fixing login" });

    const { context } = await project.agent("claude", { session }).start();
    expect(context).toContain(`registered as "${first.name}"`);
    expect(context).toContain('- reviewer: in this folder; says "Fixing login"; holds a.ts');
  });

  it("says what is wrong with a name that the hub does not take", async () => {
    const project = await world.project();
    const { warning } = await project.agent("claude", { variables: { SIGNALBOX_AGENT: "no spaces" } }).start();
    expect(warning).toMatch(/"no spaces".*letters, digits/);
  });

  it("starts the local hub if none runs", async () => {
    const project = await projectAt("", { variables: { SIGNALBOX_PORT: String(await freePort()) } });
    onTestFinished(() => project.cli(["stop"]));
    expect((await project.agent("gemini").start()).context).toContain("No other agent is at work");
  });
});

describe("a subagent", () => {
  it("is refused a file that its sibling edits, and the first may go on", async () => {
    const project = await world.project();
    const parent = await project.started("claude");
    const [first, second] = [parent.subagent("a1"), parent.subagent("a2")];
    await first.start();
    expect(first.name).toMatch(new RegExp(`^${parent.name}\\.general-purpose-`));

    expect(await first.beforeEdit("a.ts")).toMatchObject(SILENT);
    expect((await second.beforeEdit("a.ts")).refusal).toContain(first.name);
    expect(await first.beforeEdit("a.ts")).toMatchObject(SILENT);
    await first.fire("SubagentStop", { stop_hook_active: false });
    expect(await second.beforeEdit("a.ts")).toMatchObject(SILENT);
  });

  it("may edit what its parent holds, but not at once with a sibling", async () => {
    const project = await world.project();
    const parent = await project.started("claude");
    const [first, second] = [parent.subagent("a1"), parent.subagent("a2")];
    await parent.beforeEdit("a.ts");
    await world.peer.call("claims.acquire", { as: parent.name, resources: ["src/"] });

    for (const file of ["a.ts", "src/c.ts"]) {
      const answers = await Promise.all([first.beforeEdit(file), second.beforeEdit(file)]);
      expect(answers.filter(({ refusal }) => refusal?.includes(".general-purpose-"))).toHaveLength(1);
      expect(answers.filter(({ stdout }) => stdout === "")).toHaveLength(1);
    }
  });

  it("causes no error when its stop has an unknown id, and has a claim that expires if none comes", async () => {
    const project = await world.project();
    const parent = await project.started("claude");
    await parent.beforeEdit("b.ts");
    await parent.subagent("a1").beforeEdit("a.ts");

    expect(await parent.subagent("unknown").fire("SubagentStop")).toMatchObject(SILENT);
    expect(await parent.fire("SubagentStop", { agent_id: "" })).toMatchObject(SILENT);
    const claims = await world.peer.call("claims.list");
    expect(claims.map(({ resources }) => resources[0])).toEqual(["b.ts", "a.ts"]);
    expect(Date.parse(`${claims[1].expires_at}Z`) - Date.now()).toBeLessThanOrEqual(600_000);
  });
});

describe("with the hub down", () => {
  it("lets an edit through with a warning, unless strict mode is set", async () => {
    const project = await projectAt(`http://127.0.0.1:${await freePort()}`);
    const [claude, cursor] = [project.agent("claude"), project.agent("cursor")];
    expect(await claude.beforeEdit("a.ts")).toMatchObject({
      code: 0,
      refusal: undefined,
      warning: expect.stringMatching(/Cannot reach the hub.*unguarded/),
    });
    expect(await claude.stop()).toMatchObject(SILENT);
    expect(await cursor.beforeEdit("a.ts")).toMatchObject({ code: 0, stdout: "" });
    expect((await cursor.afterEdit("a.ts")).context).toContain("unguarded");

    const strict = project.agent("gemini", { variables: { SIGNALBOX_STRICT: "1" } });
    expect((await strict.beforeEdit("a.ts")).refusal).toContain("Strict mode");
    expect(await strict.beforeShell("ls")).toMatchObject(SILENT);
    await project.setUp("--strict");
    expect((await claude.beforeEdit("a.ts")).refusal).toContain("Strict mode");
  });

  it("guards again as soon as the hub is back, and after the daemon was killed", async () => {
    const hub = await startHub();
    onTestFinished(hub.stop);
    const project = await projectAt(hub.url, { dataName: "a-long-name-".repeat(10) });
    const [first, second] = [await project.started("claude"), await project.started("codex")];
    await hub.kill();
    expect((await first.beforeEdit("a.ts")).warning).toContain("unguarded");

    await hub.start();
    expect(await first.beforeEdit("a.ts")).toMatchObject(SILENT);
    process.kill(project.daemons()[0], "SIGKILL");
    expect(await first.beforeEdit("a.ts")).toMatchObject(SILENT);
    expect((await second.beforeEdit("a.ts")).refusal).toContain(first.name);
  });
});

describe("the hook's input", () => {
  const hook = `"${process.execPath}" "${ROOT}dist/cli/signalbox-hook.cjs"`;

  it("may have a byte-order mark or be UTF-16, as PowerShell sends it, and may be large", async () => {
    const project = await world.project();
    const payload = (file_path) =>
      `\ufeff${JSON.stringify({
        hook_event_name: "PreToolUse",
        session_id: "s",
        cwd: project.root,
        tool_name: "Write",
        tool_input: { file_path, content: "é".repeat(3_000_000) },
      })}\r\n`;
    for (const input of [payload("a.ts"), Buffer.from(payload("src\\c.ts"), "utf16le")]) {
      expect(await runShell(`${hook} claude`, { cwd: project.root, env: project.env, input })).toEqual(SILENT);
    }
    expect(Object.keys(await world.claims())).toEqual(["a.ts", "src/c.ts"]);
  });

  it("never blocks a tool when it is broken, unknown, or Cursor's by way of Claude Code's settings", async () => {
    const project = await world.project();
    const run = (input, client = "claude") =>
      runShell(`${hook} ${client}`, { cwd: project.root, env: project.env, input });
    expect(await run("{")).toMatchObject({ code: 1, stderr: "signalbox-hook: the hook's input is not JSON\n" });
    expect(await run('{"hook_event_name":"Stop"}')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/session/),
    });
    expect(await run("{}", "other")).toMatchObject({ code: 1, stderr: expect.stringMatching(/^Usage/) });
    for (const input of [
      "null",
      '{"hook_event_name":"constructor"}',
      '{"hook_event_name":"Stop","cursor_version":"2"}',
    ]) {
      expect(await run(input)).toEqual(SILENT);
    }
    expect(project.daemons()).toEqual([]);
  });
});
