// A git repository with a home folder and a data folder of its own, so that no test sees the developer's.
import { execFileSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  type WriteFileOptions,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { type AgentOptions, agentClient, KINDS, type Kind, runShell } from "./agent-client.ts";
import { environment, removeFolder, signalbox, temporaryFolder, until, type Variables } from "./hub.ts";

const INHERITED = /^(?:CLAUDE|CODEX|COPILOT|GEMINI|QWEN|GIT_|XDG_)/;

interface ProjectOptions {
  url?: string;
  files?: Record<string, string | Uint8Array>;
  variables?: Variables;
  dataName?: string;
}

type ProjectAgentOptions = Partial<AgentOptions> & { variables?: Variables };

export function createProject({
  url = "http://127.0.0.1:9",
  files = {},
  variables = {},
  dataName = "data",
}: ProjectOptions = {}) {
  const folder = realpathSync(temporaryFolder());
  const [root, home, data] = [join(folder, "repository"), join(folder, "home"), join(folder, dataName)];
  const cleared = Object.keys(process.env).filter((name) => INHERITED.test(name));
  const env = environment({
    ...Object.fromEntries(cleared.map((name) => [name, undefined])),
    HOME: home,
    GIT_CONFIG_NOSYSTEM: "1",
    SIGNALBOX_URL: url,
    SIGNALBOX_DATA: data,
    ...variables,
  });
  const pidFiles = () =>
    existsSync(join(data, "hooks"))
      ? readdirSync(join(data, "hooks"))
          .filter((name) => name.endsWith(".pid"))
          .map((name) => join(data, "hooks", name))
      : [];

  const project = {
    folder,
    root,
    home,
    env,
    write(path: string, content: string | Uint8Array, options?: WriteFileOptions) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), content, options);
    },
    read: (path: string) => readFileSync(join(root, path), "utf8"),
    has: (path: string) => existsSync(join(root, path)),
    git: (...args: string[]) => execFileSync("git", args, { cwd: root, env, encoding: "utf8", stdio: "pipe" }),
    shell: (command: string, more: Variables = {}) => runShell(command, { cwd: root, env: { ...env, ...more } }),
    cli: (args: string[], more: Variables = {}) => signalbox(args, { cwd: root, env: { ...env, ...more } }),
    async setUp(...flags: string[]) {
      const { code, stdout, stderr } = await project.cli(["setup", ...KINDS, ...flags]);
      if (code !== 0) throw new Error(stdout + stderr);
      return project;
    },
    agent: (kind: Kind, { variables = {}, ...options }: ProjectAgentOptions = {}) =>
      agentClient(kind, { root, env: { ...env, ...variables }, ...options }),
    async started(kind: Kind, options?: ProjectAgentOptions) {
      const agent = project.agent(kind, options);
      await agent.start();
      return agent;
    },
    /** A file that is still empty reads as 0, which as a process id means our whole group. */
    daemons: () =>
      pidFiles()
        .map((file) => Number(readFileSync(file, "utf8")))
        .filter(Boolean),
    /** Ends the daemon that its hooks have started, and with it their agents. */
    async remove() {
      for (const pid of project.daemons()) process.kill(pid, "SIGTERM");
      await until(() => pidFiles().length === 0);
      removeFolder(folder);
    },
  };
  for (const each of [root, home]) mkdirSync(each);
  writeFileSync(join(home, ".gitconfig"), "[user]\nname = Test\nemail = test@example.com\n");
  for (const [path, content] of Object.entries(files)) project.write(path, content);
  project.git("init", "--quiet", "--initial-branch=main");
  project.git("add", "--all");
  project.git("commit", "--quiet", "--allow-empty", "--message=Start");
  project.write(".git/info/exclude", [".mcp.json", ...KINDS.map((kind) => `.${kind}`)].join("\n"));
  return project;
}
