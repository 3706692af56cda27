// Codex.
import { closeSync, openSync, readSync } from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { answerClaude, COMMON_EVENTS, SUBAGENT_EVENTS } from "./claude.ts";
import { type AgentClient, hookEntries } from "./client.ts";

const QUEUE_WITHIN_MS = 30_000;

/** The first line of a transcript says what started the session, before the long instructions. */
function startOf(transcript: string): string {
  const bytes = Buffer.alloc(4096);
  const file = openSync(transcript, "r");
  try {
    return bytes.toString("utf8", 0, readSync(file, bytes));
  } finally {
    closeSync(file);
  }
}

export const codex: AgentClient = {
  title: "Codex",
  programs: ["codex"],
  nextStep: "trust the project, then the hooks under /hooks; until then it skips them",
  userFolder: () => process.env.CODEX_HOME || join(homedir(), ".codex"),
  settings({ server, hook }, project) {
    const folder = project ? join(project, ".codex") : codex.userFolder();
    return [
      // Codex asks only about tools that are annotated as destructive.
      { format: "toml", path: join(folder, "config.toml"), server, approved: ["comm_state"] },
      {
        format: "json",
        path: join(folder, "hooks.json"),
        hooks: hookEntries(codex, ({ matcher, seconds }) => ({
          matcher,
          hooks: [{ type: "command", command: hook, timeout: seconds }],
        })),
      },
    ];
  },

  events: { ...COMMON_EVENTS, PermissionRequest: "needs-you", ...SUBAGENT_EVENTS },
  tools: { apply_patch: "patch", Bash: "shell", request_user_input: "question" },
  variables: ["PATH", "CODEX_HOME", "CODEX_SQLITE_HOME"],
  answer: answerClaude,

  isHeadless({ event: { transcript }, args }) {
    try {
      return startOf(transcript ?? "").includes('"source":"exec"');
    } catch {
      return args.includes("exec");
    }
  },
  endsTurn: ({ type, payload }) =>
    type === "event_msg" && /^(?:turn_aborted|task_complete)$/.test(Object(payload).type),
  isPausedByInterrupt: true,
  waker:
    ({ event: { session, variables }, args: [program = ""] }) =>
    async (text) => {
      const { execFile } = await import("node:child_process");
      const { promisify } = await import("node:util");
      // The program that runs the session, since the PATH may lead to another release.
      const own = isAbsolute(program) && /codex(?:\.exe)?$/.test(program) ? program : "codex";
      const options = { env: { ...process.env, ...variables }, timeout: QUEUE_WITHIN_MS, windowsHide: true };
      await promisify(execFile)(own, ["queue", "--thread", session, "--message", text], options);
    },
};
