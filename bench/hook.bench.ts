// What a hook costs beside a bare `node -e 0` and one `git status`, in repositories of two sizes with 30 changed files.
// Each figure is the median wall-clock time of a whole process, with Claude Code's input on standard input, a local
// hub, and the daemon already running. The contenders take turns. Then come a flood of files, a huge file, and the
// daemon's memory and idle CPU time with ten agents in ten worktrees, which are read from /proc.
import { spawnSync } from "node:child_process";
import { appendFileSync, mkdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "../lib/client/index.ts";
import { ROOT, startHub } from "../test/support/hub.ts";
import { createProject } from "../test/support/project.ts";
import { figure, printTable, takeTurns } from "./support/measure.ts";

const SIZES = [20_000, 200_000];
const CHANGED = 30;
const ROUNDS = 20;
const WORKTREES = 10;
const IDLE_SECONDS = 20;
const HOOK = join(ROOT, "dist/cli/signalbox-hook.cjs");

type Project = ReturnType<typeof createProject>;

const hub = await startHub();
const peer = createClient({ url: hub.url });
const fileOf = (number: number): string => `src/${number % 40}/${number % 2000}/file-${number}.ts`;

function put(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

function run({ env, root }: Project, [program, ...args]: [string, ...string[]], input = "", expected = /^$/): number {
  const start = performance.now();
  const { stdout, stderr } = spawnSync(program, args, { env, cwd: root, input, encoding: "utf8" });
  const time = performance.now() - start;
  if (!expected.test(stdout + stderr)) throw new Error(`Unexpected output: ${stdout}${stderr}`);
  return time;
}

function agentIn(project: Project, cwd: string, session_id: string) {
  const hook = (hook_event_name: string, fields: object, expected?: RegExp): number =>
    run(
      project,
      [process.execPath, HOOK, "claude"],
      JSON.stringify({ session_id, cwd, hook_event_name, ...fields }),
      expected,
    );
  const tool = (event: string, tool_name: string, tool_input: object, expected?: RegExp): number =>
    hook(event, { tool_name, tool_input, tool_use_id: tool_name }, expected);
  const edit = (event: string, file: string): number =>
    tool(event, "Edit", { file_path: join(cwd, file), old_string: "export" });
  return {
    hook,
    tool,
    beforeEdit: (file: string): number => edit("PreToolUse", file),
    afterEdit(file: string): number {
      appendFileSync(join(cwd, file), "// changed\n");
      return edit("PostToolUse", file);
    },
  };
}

async function fill(project: Project, size: number): Promise<void> {
  for (let number = 0; number < size; number++)
    put(join(project.root, fileOf(number)), `export const n = ${number % 500};\n`.repeat(20));
  project.git("add", "--all");
  project.git("-c", "gc.auto=0", "commit", "--quiet", "--message=Files");
  // Git reads again every file that is as new as its index.
  await sleep(1100);
  project.git("status", "--porcelain");
  for (let number = 0; number < CHANGED; number++) appendFileSync(join(project.root, fileOf(number)), "// changed\n");
}

async function measureHooks(project: Project, size: number): Promise<void> {
  const { hook, tool, beforeEdit, afterEdit } = agentIn(project, project.root, `hooks-${size}`);
  const first = hook("SessionStart", { source: "startup" }, /registered as/);
  const fresh = (round: number): string => fileOf(1000 + round);
  const shell = (event: string, command: string, expected?: RegExp): number =>
    tool(event, "Bash", { command }, expected);
  const { bare, status, ...hooks } = await takeTurns(ROUNDS, {
    bare: () => run(project, [process.execPath, "-e", "0"]),
    status: () => run(project, ["git", "status", "--porcelain"], "", /^ M/),
    "After a read": () => tool("PostToolUse", "Read", { file_path: join(project.root, fileOf(0)) }),
    "Before a file's first edit": (round) => beforeEdit(fresh(round)),
    "After a file's first edit": (round) => afterEdit(fresh(round)),
    "Before a further edit": (round) => beforeEdit(fresh(round)),
    "After a further edit": (round) => afterEdit(fresh(round)),
    "Before a command": () => shell("PreToolUse", "npm test"),
    "After a command": (round) => {
      writeFileSync(join(project.root, fresh(round)), project.git("show", `HEAD:${fresh(round)}`));
      return shell("PostToolUse", "npm test");
    },
  });
  const allowed = (name: string): number => 2 * bare + (name.includes("command") ? 1.5 * status : 0);
  console.log(
    `${figure(size)} files: \`node -e 0\` takes ${figure(bare)} ms, and \`git status\` ${figure(status)} ms.\n`,
  );
  printTable(
    ["Hook", "ms", "× `node -e 0`", "Share of its target"],
    [
      ...Object.entries(hooks).map(([name, ms]) => [
        name,
        figure(ms),
        (ms / bare).toFixed(2),
        (ms / allowed(name)).toFixed(2),
      ]),
      ["The first, which starts the daemon (one run)", figure(first), (first / bare).toFixed(2), ""],
    ],
  );
}

function measureFloods(project: Project): void {
  const { tool } = agentIn(project, project.root, "floods");
  const after = (work: () => void): string => {
    tool("PreToolUse", "Bash", { command: "make" });
    work();
    return figure(tool("PostToolUse", "Bash", { command: "make" }, /limit/));
  };
  const huge = after(() => {
    put(join(project.root, "huge.bin"), "");
    truncateSync(join(project.root, "huge.bin"), 2 ** 30);
  });
  const many = after(() => {
    for (let number = 0; number < 10_000; number++) put(join(project.root, "made", fileOf(number)), "made\n");
  });
  printTable(
    ["The hook after a command that wrote", "ms"],
    [
      ["One file of 1 GB", huge],
      ["10,000 files", many],
    ],
  );
}

async function measureDaemon(project: Project): Promise<void> {
  const rows = async (): Promise<number> => (await peer.call("workspace.stats")).rows_written;
  let turn = 0;
  for (let number = 0; number < WORKTREES; number++) {
    const folder = join(project.folder, `tree-${number}`);
    project.git("worktree", "add", "--quiet", "-b", `topic-${number}`, folder);
    const { hook, beforeEdit, afterEdit } = agentIn(project, folder, `tree-${number}`);
    hook("SessionStart", { source: "startup" }, /registered as/);
    const before = await rows();
    hook("UserPromptSubmit", { prompt: "Work." });
    for (let edit = 0; edit < 20; edit++) {
      const file = fileOf(5000 + number * 10 + (edit % 10));
      beforeEdit(file);
      afterEdit(file);
    }
    hook("Stop", {});
    turn = (await rows()) - before;
  }
  const [pid] = project.daemons();
  // The first field is the time on a CPU, in nanoseconds.
  const cpuMs = (): number => Number(readFileSync(`/proc/${pid}/schedstat`, "utf8").split(" ")[0]) / 1e6;
  await sleep(3000);
  const before = cpuMs();
  await sleep(IDLE_SECONDS * 1000);
  const [, peak] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8")) ?? [];
  printTable(
    [`The daemon, with ${WORKTREES} agents in ${WORKTREES} worktrees`, ""],
    [
      ["Peak memory, MB", figure(Number(peak) / 1000)],
      ["CPU while they idle, %", figure((cpuMs() - before) / (IDLE_SECONDS * 10))],
      ["Rows written for a turn with 20 edits of 10 files", figure(turn)],
    ],
  );
}

try {
  for (const size of SIZES) {
    const project = createProject({ url: hub.url });
    try {
      await fill(project, size);
      await measureHooks(project, size);
      if (size === SIZES[0]) {
        if (process.platform === "linux") await measureDaemon(project);
        measureFloods(project);
      }
    } finally {
      await project.remove();
    }
  }
} finally {
  await hub.stop();
}
