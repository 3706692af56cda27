// What a hook costs beside a bare `node -e 0`. Each figure is the median wall-clock time of a whole process, from
// its start to its exit, with Claude Code's input on standard input, a local hub, and the daemon already running.
// The contenders take turns. The last rows show the first hook, which starts the daemon, and the rows written.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { createClient } from "../lib/client/index.ts";
import { ROOT, startHub } from "../test/support/hub.ts";
import { createProject } from "../test/support/project.ts";
import { figure, printTable, takeTurns } from "./support/measure.ts";

const ROUNDS = 40;
const HOOK = join(ROOT, "dist/cli/signalbox-hook.cjs");

const hub = await startHub();
const project = createProject({ url: hub.url, files: { "held.ts": "" } });
const peer = createClient({ url: hub.url });

function run(args: string[], input: string, expected: RegExp): number {
  const start = performance.now();
  const { stdout, stderr } = spawnSync(process.execPath, args, { env: project.env, input, encoding: "utf8" });
  const time = performance.now() - start;
  if (!expected.test(stdout + stderr)) throw new Error(`Unexpected output: ${stdout}${stderr}`);
  return time;
}

function hook(hook_event_name: string, tool_name: string, tool_input: object, expected = /^$/): number {
  const payload = { session_id: "bench", cwd: project.root, hook_event_name, tool_name, tool_input };
  return run([HOOK, "claude"], JSON.stringify(payload), expected);
}

const edit = (file: string, expected?: RegExp): number =>
  hook("PreToolUse", "Edit", { file_path: join(project.root as string, file) }, expected);

async function rowsOf(work: () => unknown): Promise<number> {
  const before = (await peer.call("workspace.stats")).rows_written;
  work();
  return (await peer.call("workspace.stats")).rows_written - before;
}

try {
  await peer.call("agents.register", { name: "peer" });
  await peer.call("claims.acquire", { resources: ["held.ts"] });
  project.write("held.ts", "changed");
  const first = hook("SessionStart", "", {}, /registered as/);
  const { bare, ...hooks } = await takeTurns(ROUNDS, {
    bare: () => run(["-e", "0"], "", /^$/),
    "Edit that claims a file": (round) => edit(`new-${round}.ts`),
    "Edit of a file already claimed": () => edit("new-0.ts"),
    "Edit that is refused": () => edit("held.ts", /deny/),
    "After a tool call, no mail": () => hook("PostToolUse", "Read", {}),
    "Shell command `npm test`": () => hook("PreToolUse", "Bash", { command: "npm test" }),
    "Shell command `git stash`, refused": () => hook("PreToolUse", "Bash", { command: "git stash" }, /deny/),
  });
  const times = Object.entries({ "`node -e 0`": bare, ...hooks, "First hook on the machine (one run)": first });
  printTable(
    ["Hook", "ms", "× `node -e 0`"],
    times.map(([name, time]) => [name, figure(time), (time / bare).toFixed(2)]),
  );

  const stop = (): number => hook("Stop", "", {});
  stop();
  const files = Array.from({ length: 10 }, (_, number) => `turn-${number}.ts`);
  const turn = await rowsOf(() => [...[...files, ...files].map((file) => edit(file)), stop()]);
  printTable(["Work", "Rows written"], [["A turn with 20 edits of 10 files", figure(turn)]]);
} finally {
  await project.remove();
  await hub.stop();
}
