// OpenCode. It has plugins instead of hooks, so setup writes one that runs the hook script.
import { homedir } from "node:os";
import { join } from "node:path";
import { COMMON_EVENTS, SUBAGENT_EVENTS } from "./claude.ts";
import { type AgentClient, type Commands, HOOK_TIMEOUT_S } from "./client.ts";
import { cutShort } from "./payload.ts";

const plugin = ({
  hook,
  wake,
}: Commands): string => `// Written by "signalbox setup", which replaces it. It passes OpenCode's events to Signalbox's hook script.
import { exec } from "node:child_process";

const HOOK = ${JSON.stringify(hook)};
const WAKE = ${JSON.stringify(wake)};

export const Signalbox = async ({ client, directory }) => {
  const sessions = new Map();

  const run = (command, session, hook_event_name, fields, timeout) =>
    new Promise((resolve) => {
      const options = { cwd: directory, timeout, windowsHide: true };
      const child = exec(command, options, (error, stdout, stderr) => resolve({ code: error?.code, stdout, stderr }));
      child.stdin.on("error", () => {});
      child.stdin.end(JSON.stringify({ ...session.ids, cwd: directory, hook_event_name, ...fields }));
    });

  // A session's hooks take turns, because OpenCode does not wait for those of its events.
  function fire(session, event, fields) {
    session.last = session.last.then(async () => {
      const { stdout } = await run(HOOK, session, event, fields, ${HOOK_TIMEOUT_S * 1000});
      const verdict = stdout.startsWith("{") ? JSON.parse(stdout) : {};
      if (verdict.warning) client.tui.showToast({ body: { message: verdict.warning, variant: "warning" } }).catch(() => {});
      return verdict;
    }).catch(() => ({}));
    return session.last;
  }

  async function find(id, type) {
    if (sessions.has(id)) return sessions.get(id);
    const parentID = (await client.session.get({ path: { id } }).catch(() => ({}))).data?.parentID;
    const ids = parentID ? { ...(await find(parentID)).ids, agent_id: id, agent_type: type } : { session_id: id };
    if (!sessions.has(id)) sessions.set(id, { ids, last: Promise.resolve() });
    return sessions.get(id);
  }

  async function rest(session) {
    if (!session.isWorking) return;
    session.isWorking = false;
    await fire(session, session.ids.agent_id ? "SubagentStop" : "Stop", { error: session.error });
    if (session.ids.agent_id) return;
    const { code, stderr } = await run(WAKE, session, "Stop");
    if (code !== 2) return;
    const body = { ...session.choices, parts: [{ type: "text", text: stderr.trim() }] };
    await client.session.promptAsync({ path: { id: session.ids.session_id }, body });
  }

  const call = ({ tool, callID }, args) => ({ tool_name: tool, tool_use_id: callID, tool_input: args });

  return {
    async "chat.message"({ sessionID, agent, model, variant }, { message, parts }) {
      const session = await find(sessionID, agent);
      const isNew = !session.choices || session.ids.agent_id;
      Object.assign(session, { choices: { agent, model, variant }, isWorking: true, error: undefined });
      const start = isNew ? await fire(session, session.ids.agent_id ? "SubagentStart" : "SessionStart") : {};
      const prompt = await fire(session, "UserPromptSubmit", { prompt: parts.find((part) => part.text)?.text });
      const text = [start.context, prompt.context].filter(Boolean).join("\\n\\n");
      const id = \`\${parts.at(-1)?.id ?? "prt_"}s\`;
      if (text) parts.push({ id, sessionID, messageID: message.id, type: "text", text, synthetic: true });
    },
    async "tool.execute.before"(input, { args }) {
      if (/^(read|glob|grep|list)$/.test(input.tool)) return;
      const { refusal } = await fire(await find(input.sessionID), "PreToolUse", call(input, args));
      if (refusal) throw new Error(refusal);
    },
    async "tool.execute.after"(input, output) {
      const { context } = await fire(await find(input.sessionID), "PostToolUse", call(input, input.args));
      if (context && Array.isArray(output.content)) output.content.push({ type: "text", text: context });
      else if (context) output.output += \`\\n\\n\${context}\`;
    },
    async event({ event: { type, properties } }) {
      const session = sessions.get(properties?.sessionID);
      if (!session) return;
      if (type === "permission.asked" || type === "question.asked") fire(session, "PermissionRequest");
      if (type === "session.error") session.error = true;
      if (type === "session.idle") rest(session).catch(() => {});
    },
    async dispose() {
      const open = [...sessions.values()].filter(({ ids }) => !ids.agent_id);
      await Promise.all(open.map((session) => fire(session, "SessionEnd")));
    },
  };
};
`;

export const opencode: AgentClient = {
  title: "OpenCode",
  programs: ["opencode"],
  nextStep: "start it again",
  userFolder: () => join(process.env.XDG_CONFIG_HOME || join(homedir(), ".config"), "opencode"),
  settings(commands, project) {
    const folder = project ? join(project, ".opencode") : opencode.userFolder();
    const { command, args } = commands.server;
    return [
      {
        format: "json",
        path: join(folder, "opencode.json"),
        initial: { $schema: "https://opencode.ai/config.json" },
        server: { key: "mcp", entry: { type: "local", command: [command, ...args] } },
      },
      { format: "plugin", path: join(folder, "plugins/signalbox.js"), text: plugin(commands) },
    ];
  },

  events: { ...COMMON_EVENTS, PermissionRequest: "needs-you", ...SUBAGENT_EVENTS },
  tools: { read: "read", edit: "edit", multiedit: "edit", write: "replace", apply_patch: "patch", bash: "shell" },
  // The turn is over when the plugin hears of it. A new session in the same process is the terminal's /new.
  refine: (event, { error }) =>
    error ? cutShort(event) : { ...event, mustStop: true, continues: event.phase === "start" },
  answer: (verdict) => (Object.values(verdict).some(Boolean) ? { ...verdict } : undefined),

  isHeadless: ({ args }) => args.includes("run"),
  wakingHookGives: "nudge",
};
