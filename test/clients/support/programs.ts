// The real clients: the release of each, how it is pointed at the scripted model, and what its tools are called.
import { join } from "node:path";
import envPaths from "env-paths";

export const CACHE = envPaths("signalbox-test-clients", { suffix: "" }).cache;

const KEY = "scripted-model-key-0123456789";

const call = (name, input) => ({ name, input });

/**
 * `configure` gives the variables, and the files in the scratch home, that a user who has trusted the folder would have.
 * `headless` and `terminal` give the arguments. They allow edits and commands, but say nothing of Signalbox's tools.
 * `ask` is a call that the user is asked about, and `asking` is what the terminal then shows.
 */
export const PROGRAMS = {
  claude: {
    release: "@anthropic-ai/claude-code@2.1.357",
    configure: ({ url, home, folders }) => ({
      env: {
        ANTHROPIC_BASE_URL: url,
        ANTHROPIC_API_KEY: KEY,
        CLAUDE_CONFIG_DIR: join(home, ".claude"),
        CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
      },
      files: {
        ".claude/.claude.json": {
          hasCompletedOnboarding: true,
          customApiKeyResponses: { approved: [KEY.slice(-20)], rejected: [] },
          projects: Object.fromEntries(folders.map((folder) => [folder, { hasTrustDialogAccepted: true }])),
        },
      },
    }),
    headless: (prompt) => ["-p", prompt, "--permission-mode", "acceptEdits", "--allowedTools", "Bash"],
    terminal: (prompt) => [prompt, "--permission-mode", "acceptEdits", "--allowedTools", "Bash"],
    canBeWoken: true,
    ask: call("mcp__signalbox__comm_hub", {}),
    asking: /Do you want to/,
    read: (file_path) => call("Read", { file_path }),
    edit: (file_path, old_string, new_string) => call("Edit", { file_path, old_string, new_string }),
    write: (file_path, content) => call("Write", { file_path, content }),
    shell: (command) => call("Bash", { command }),
    tool: (name, input) => call(`mcp__signalbox__${name}`, input),
  },
  codex: {
    release: "@openai/codex@0.177.3",
    configure: ({ url, folders }) => ({
      env: { SCRIPTED_KEY: KEY },
      files: {
        ".codex/config.toml": [
          'model = "gpt-5.5"\nmodel_provider = "scripted"\ncheck_for_update_on_startup = false',
          `[model_providers.scripted]\nname = "Scripted"\nbase_url = "${url}/v1"`,
          'wire_api = "responses"\nenv_key = "SCRIPTED_KEY"',
          '[notice.model_migrations]\n"gpt-5.5" = "gpt-6-sol"',
          ...folders.map((folder) => `[projects.${JSON.stringify(folder)}]\ntrust_level = "trusted"`),
        ].join("\n"),
      },
    }),
    headless: (prompt) => ["exec", "--dangerously-bypass-hook-trust", "--sandbox", "workspace-write", prompt],
    terminal: (prompt) => ["--dangerously-bypass-hook-trust", prompt],
    canBeWoken: true,
    ask: { namespace: "mcp__signalbox", name: "comm_hub", input: {} },
    asking: /Allow the signalbox MCP server/,
    read: (file) => call("exec_command", { cmd: `cat ${file}` }),
    edit: (file, from, to) =>
      call("apply_patch", `*** Begin Patch\n*** Update File: ${file}\n@@\n-${from}\n+${to}\n*** End Patch\n`),
    write: (file, content) =>
      call("apply_patch", `*** Begin Patch\n*** Add File: ${file}\n+${content.trimEnd()}\n*** End Patch\n`),
    shell: (cmd) => call("exec_command", { cmd }),
    tool: (name, input) => ({ namespace: "mcp__signalbox", name, input }),
  },
  copilot: {
    release: "@github/copilot@1.0.102",
    configure: ({ url, folders }) => ({
      env: {
        COPILOT_PROVIDER_BASE_URL: `${url}/v1`,
        COPILOT_PROVIDER_TYPE: "openai",
        COPILOT_MODEL: "scripted",
        COPILOT_OFFLINE: "true",
      },
      files: { ".copilot/config.json": { trustedFolders: folders } },
    }),
    headless: (prompt) => ["--no-auto-update", "--allow-tool=shell", "--allow-tool=write", "--silent", "-p", prompt],
    terminal: (prompt) => ["--no-auto-update", "--allow-tool=shell", "--allow-tool=write", "-i", prompt],
    escapes: 2,
    ask: call("signalbox-comm_hub", {}),
    asking: /Do you want to/,
    read: (path) => call("view", { path }),
    edit: (path, old_str, new_str) => call("edit", { path, old_str, new_str }),
    write: (path, file_text) => call("create", { path, file_text }),
    shell: (command) => call("bash", { command, description: "Run it" }),
    tool: (name, input) => call(`signalbox-${name}`, input),
  },
  gemini: {
    release: "@google/gemini-cli@0.61.0",
    configure: ({ url, folders }) => ({
      env: { GOOGLE_GEMINI_BASE_URL: url, GEMINI_API_KEY: KEY },
      files: {
        ".gemini/settings.json": {
          general: { enableAutoUpdate: false, enableAutoUpdateNotification: false },
          privacy: { usageStatisticsEnabled: false },
          security: { auth: { selectedType: "gemini-api-key" } },
          model: { name: "gemini-2.5-pro", skipNextSpeakerCheck: true },
          tools: { allowed: ["run_shell_command"] },
        },
        ".gemini/trustedFolders.json": Object.fromEntries(folders.map((folder) => [folder, "TRUST_FOLDER"])),
      },
    }),
    headless: (prompt) => ["--approval-mode", "auto_edit", "-p", prompt],
    terminal: (prompt) => ["--approval-mode", "auto_edit", "-i", prompt],
    ask: call("ask_user", { questions: [{ question: "Which one?", header: "Choice", type: "yesno" }] }),
    asking: /Which one\?/,
    asksAgainAfterEsc: true,
    read: (file_path) => call("read_file", { file_path }),
    edit: (file_path, old_string, new_string) =>
      call("replace", { file_path, old_string, new_string, instruction: "Change it" }),
    write: (file_path, content) => call("write_file", { file_path, content }),
    shell: (command) => call("run_shell_command", { command }),
    tool: (name, input) => call(`mcp_signalbox_${name}`, input),
  },
  opencode: {
    release: "opencode-ai@1.19.5",
    configure: ({ url }) => ({
      env: Object.fromEntries([
        // It tries to install its plugin SDK before it loads a plugin, and must give up at once.
        ["npm_config_offline", "true"],
        ...["MODELS_FETCH", "AUTOUPDATE", "DEFAULT_PLUGINS", "LSP_DOWNLOAD"].map((what) => [
          `OPENCODE_DISABLE_${what}`,
          "1",
        ]),
      ]),
      files: {
        ".config/opencode/opencode.json": {
          model: "scripted/scripted",
          provider: {
            scripted: {
              npm: "@ai-sdk/openai-compatible",
              options: { baseURL: `${url}/v1`, apiKey: KEY },
              models: { scripted: {} },
            },
          },
        },
      },
    }),
    headless: (prompt) => ["run", prompt],
    terminal: (prompt) => ["--prompt", prompt],
    canBeWoken: true,
    escapes: 2,
    clear: "/new",
    ask: call("read", { filePath: ".env" }),
    asking: /Permission required/,
    read: (filePath) => call("read", { filePath }),
    edit: (filePath, oldString, newString) => call("edit", { filePath, oldString, newString }),
    write: (filePath, content) => call("write", { filePath, content }),
    shell: (command) => call("bash", { command, description: "Run it" }),
    tool: (name, input) => call(`signalbox_${name}`, input),
  },
  qwen: {
    release: "@qwen-code/qwen-code@0.15.10",
    configure: ({ url }) => ({
      env: { OPENAI_BASE_URL: `${url}/v1`, OPENAI_API_KEY: KEY, OPENAI_MODEL: "scripted" },
      files: {
        ".qwen/settings.json": {
          general: { enableAutoUpdate: false },
          privacy: { usageStatisticsEnabled: false },
          security: { auth: { selectedType: "openai" } },
          model: { skipNextSpeakerCheck: true },
          memory: { enableManagedAutoMemory: false },
        },
      },
    }),
    headless: (prompt) => ["--approval-mode", "auto-edit", "--allowed-tools=run_shell_command", "-p", prompt],
    terminal: (prompt) => [
      "--approval-mode",
      "auto-edit",
      "--allowed-tools=run_shell_command",
      "--input-file=../qwen-input",
      "-i",
      prompt,
    ],
    canBeWoken: true,
    ask: call("mcp__signalbox__comm_hub", {}),
    asking: /Allow execution of MCP tool/,
    read: (file_path) => call("read_file", { file_path }),
    edit: (file_path, old_string, new_string) => call("edit", { file_path, old_string, new_string }),
    write: (file_path, content) => call("write_file", { file_path, content }),
    shell: (command) => call("run_shell_command", { command, is_background: false }),
    tool: (name, input) => call(`mcp__signalbox__${name}`, input),
  },
};
