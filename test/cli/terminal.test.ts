import { spawn } from "node:child_process";
import * as fc from "fast-check";
import stringWidth from "string-width";
import { afterAll, describe, expect, it, onTestFinished } from "vitest";
import { HELP } from "../../cli/help.ts";
import { table } from "../../cli/output.ts";
import { createProgram } from "../../cli/program.ts";
import { Client } from "../../lib/client/index.ts";
import { runShell } from "../support/agent-client.ts";
import { CLI, environment, startHub, until } from "../support/hub.ts";
import { createProject } from "../support/project.ts";

const hub = await startHub();
afterAll(() => hub.stop());
const owner = new Client({ url: hub.url });

const examples = Object.values(HELP).flatMap((group) => Object.values(group).flat());
const leavesOf = (command, path = []) =>
  command.commands.length === 0
    ? [{ command, path: path.join(" ") }]
    : command.commands.flatMap((inner) => leavesOf(inner, [...path, inner.name()]));

describe("the help", () => {
  it("has a group and an example for every command, in cli/help.ts", () => {
    const paths = leavesOf(createProgram()).map(({ path }) => path);
    const bare = paths.filter((path) => !examples.some((example) => `${example} `.startsWith(`${path} `)));
    expect(bare).toEqual(["complete"]);
  });

  it.each(examples)("has an example that parses: %s", async (example) => {
    const program = createProgram();
    const ran = [];
    for (const { command, path } of leavesOf(program)) command.action(() => void ran.push(path));
    const words = example.split(/ [>|]/)[0].match(/"[^"]*"|'[^']*'|\S+/g);
    await program.parseAsync(
      words.map((word) => word.replace(/^["']|["']$/g, "")),
      { from: "user" },
    );
    expect(ran).toEqual([example.slice(0, ran[0]?.length)]);
  });
});

describe("a table", () => {
  it("fits the terminal and keeps its columns in line, also with wide characters", async () => {
    const cell = fc.string({ unit: fc.constantFrom("a", "界", "👩‍💻", "e\u0301", "\x1b[31m", "\n"), maxLength: 60 });
    const holds = fc.property(
      fc.array(fc.tuple(cell, cell), { minLength: 1 }),
      fc.integer({ min: 30, max: 120 }),
      (rows, width) => {
        const lines = table([["FILE", "TEXT", "|"], ...rows.map((row) => [...row, "|"])], { width }).split("\n");
        expect(lines).toHaveLength(rows.length + 1);
        expect(new Set(lines.map((line) => stringWidth(line))).size).toBe(1);
        expect(stringWidth(lines[0])).toBeLessThanOrEqual(width);
      },
    );
    await fc.assert(holds, { seed: 15, numRuns: 50 });
  });
});

function follow(...args) {
  const child = spawn(process.execPath, [CLI, ...args], { env: environment(hub.env) });
  onTestFinished(() => void child.kill());
  let output = "";
  child.stdout.on("data", (chunk) => {
    output += chunk;
  });
  return (text) => until(() => output.includes(text), text);
}

describe("watching from a terminal", () => {
  const work = { agent: "ada", folder: "/src/shop", branch: "main", client: "claude", title: "Fix the totals" };

  it("keeps the status live, and tails events as sentences", async () => {
    const [inStatus, inTail] = [follow("status", "--all", "--watch"), follow("tail", "--after", "0")];
    await inStatus("Nothing needs you.");
    await owner.call("agents.register", { name: "ada" });
    await hub.cli(["name", "ada", "Cart"]);
    await owner.call("work.set", { ...work, state: "needs_you" });
    await inStatus("! Cart needs you in shop on main");
    await inStatus("Cart  needs you  shop on main  Fix the totals");
    await inTail("Cart needs you.");
  });

  it("colours its own words on request, and never lets an agent's text do so", async () => {
    await owner.call("tasks.add", { text: "Plain \x1b[35mtext" });
    const run = async (env) => (await hub.cli(["status", "--all"], { env })).stdout;
    const coloured = await run({ FORCE_COLOR: "1", NO_COLOR: undefined });
    expect(coloured).toContain("\x1b[1mBacklog");
    expect(coloured).toContain("Plain \\u001b[35mtext");
    expect(await run({ FORCE_COLOR: undefined })).not.toContain("\x1b");
  });

  it("prints the dashboard's address", async () => {
    expect((await hub.cli(["open", "--all", "--no-browser"])).stdout).toBe(`${hub.url}/\n`);
  });

  it("does not call a repository that has no origin by its root commit", async () => {
    const project = createProject({ url: hub.url });
    onTestFinished(project.remove);
    const { repository } = JSON.parse((await project.cli(["status", "--json"])).stdout);
    expect(project.git("rev-parse", "HEAD")).toContain(repository);
    expect((await project.cli(["status"])).stdout).toContain(" in this repository");
  });

  it.each([
    ["setup cl", "claude"],
    ["setup claude ge", "gemini"],
    ["--json call messages.sen", "messages.send"],
    ["help ru", "rules"],
  ])("completes the argument of %s", async (line, word) => {
    expect((await hub.cli(["complete", "--", ...line.split(" ")])).stdout.split("\t")[0]).toBe(word);
  });

  it("completes a subcommand in bash", async () => {
    const script = `signalbox() { "${process.execPath}" "${CLI}" "$@"; }
      source <(signalbox completion bash)
      COMP_WORDS=(signalbox rules di) COMP_CWORD=2 COMP_LINE="signalbox rules di" COMP_POINT=18
      $(complete -p signalbox | sed 's/.*-F \\([^ ]*\\).*/\\1/'); echo "\${COMPREPLY[@]}"`;
    expect((await runShell("bash", { env: environment(), input: script })).stdout).toMatch(/^disable\b/);
  });
});
