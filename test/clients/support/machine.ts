// A scratch machine: a home, a hub, a repository, and real clients that work in it, each against a model of its own.
import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import * as fs from "node:fs";
import { networkInterfaces } from "node:os";
import { dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "../../../lib/client/index.ts";
import { agentClient } from "../../support/agent-client.ts";
import { ROOT, removeFolder, startHub, temporaryFolder, until } from "../../support/hub.ts";
import { startModel } from "./model.ts";
import { CACHE, PROGRAMS } from "./programs.ts";

if (Object.values(networkInterfaces()).some((addresses) => addresses.some(({ internal }) => !internal))) {
  throw new Error('Real clients run only where there is no network but loopback. Use "npm run test:clients".');
}

function write(path, content) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, typeof content === "string" ? content : JSON.stringify(content, null, 2));
}

async function isSoon(check, withinMs) {
  for (const giveUpAt = Date.now() + withinMs; !check(); await sleep(100)) if (Date.now() > giveUpAt) return false;
  return true;
}

/** A folder with the only programs on the PATH beside the system's. */
function makeBin(bin) {
  const own = Object.entries(JSON.parse(fs.readFileSync(join(ROOT, "package.json"), "utf8")).bin);
  const links = [
    ["node", process.execPath],
    ...own.map(([name, file]) => [name, join(ROOT, file)]),
    ...Object.keys(PROGRAMS).map((name) => [name, join(CACHE, "node_modules/.bin", name)]),
  ];
  fs.mkdirSync(bin);
  for (const [name, target] of links) fs.symlinkSync(target, join(bin, name));
}

/** The repository has `files` in its first commit, or is a clone of `origin`. It is not set up yet. */
export async function startMachine({ files = {}, origin = undefined } = {}) {
  const top = fs.realpathSync(temporaryFolder());
  const [root, home, bin, temporary] = ["shop", "home", "bin", "tmp"].map((name) => join(top, name));
  const hub = await startHub({ data: join(top, "data") });
  const env = {
    PATH: `${bin}:/usr/bin:/bin`,
    HOME: home,
    TMPDIR: temporary,
    LANG: "C.UTF-8",
    SHELL: "/bin/bash",
    GIT_CONFIG_NOSYSTEM: "1",
    SIGNALBOX_PORT: String(hub.port),
    SIGNALBOX_DATA: hub.data,
  };
  const sh = (command, cwd = root) =>
    execFileSync("sh", ["-c", command], { cwd, env, encoding: "utf8", stdio: "pipe" });
  const tmux = (...args) => execFileSync("tmux", ["-S", join(top, "tmux"), ...args], { env, encoding: "utf8" });
  const folders = new Set([root]);
  const sessions = [];

  makeBin(bin);
  for (const folder of [root, temporary]) fs.mkdirSync(folder);
  write(join(home, ".gitconfig"), "[user]\nname = Test\nemail = test@example.com\n[init]\ndefaultBranch = main\n");
  // Some clients run commands in a login shell, where the system's profile replaces the PATH.
  write(join(home, ".profile"), `PATH=${env.PATH}\n`);
  for (const [path, content] of Object.entries(files)) write(join(root, path), content);
  sh(origin ? `git clone -q '${origin}' .` : "git init -q && git add -A && git commit -qm Start --allow-empty");
  const peer = createClient({ url: hub.url });
  await peer.call("agents.register", { name: "peer" });

  function runHeadless(command, cwd, variables) {
    const options = { cwd, env: variables, detached: true, stdio: ["ignore", "pipe", "pipe"] };
    const child = spawn(command[0], command.slice(1), options);
    const output = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"]) {
      child[stream].setEncoding("utf8").on("data", (chunk) => {
        output[stream] += chunk;
      });
    }
    const exited = once(child, "exit");
    const hasEnded = () => child.exitCode !== null || child.signalCode !== null;
    return {
      hasEnded,
      screen: () => output.stdout + output.stderr,
      /** Waits for the program to end by itself. */
      async result() {
        await until(hasEnded, "the client's exit");
        return { code: child.exitCode, ...output };
      },
      async kill() {
        if (!hasEnded()) process.kill(-child.pid, "SIGKILL");
        await exited;
      },
    };
  }

  function runInTerminal(command, cwd, variables, model) {
    const pane = randomUUID();
    const settings = Object.entries({ ...variables, TERM: "xterm-256color" }).map((pair) => pair.join("="));
    tmux("new-session", "-d", "-s", pane, "-x", "160", "-y", "50", "-c", cwd, "env", "-i", ...settings, ...command);
    tmux("set-option", "-t", pane, "remain-on-exit", "on");
    const show = (format) => tmux("display-message", "-p", "-t", pane, format).trim();
    const screen = () => tmux("capture-pane", "-p", "-t", pane);
    const hasEnded = () => show("#{pane_dead}") === "1";
    return {
      hasEnded,
      screen,
      /** Presses Esc until a question has left the screen. A client may miss a key while it opens a dialog. */
      async dismiss(question) {
        await until(() => {
          tmux("send-keys", "-t", pane, "Escape");
          return isSoon(() => model.isAsked || !question.test(screen()), 5000);
        }, "the end of the question");
      },
      async type(text) {
        // A client drops keys while it closes a dialog or clears its screen.
        await until(async () => {
          tmux("send-keys", "-t", pane, "C-u");
          tmux("send-keys", "-t", pane, "-l", text);
          return isSoon(() => screen().includes(text), 5000);
        }, "the typed text");
        // Enter that follows at once is taken for part of a paste.
        await sleep(500);
        for (let tries = 0; tries < 3; tries++) {
          tmux("send-keys", "-t", pane, "Enter");
          // A command such as /clear asks the model nothing, and leaves the screen once it is taken.
          if (await isSoon(() => model.isAsked || !screen().includes(text), 8000)) break;
        }
      },
      /** Presses Esc until the client drops its request. It may miss a key while it draws. */
      async interrupt(presses = 1) {
        await until(async () => {
          for (let count = 0; count < presses; count++) {
            tmux("send-keys", "-t", pane, "Escape");
            await sleep(200);
          }
          return isSoon(() => model.isDropped, 1500);
        }, "the interruption");
      },
      kill: () => hasEnded() || process.kill(-Number(show("#{pane_pid}")), "SIGKILL"),
    };
  }

  /** Starts a client with a prompt, and waits for its first request. Each action gives what the model is told next. */
  async function start(
    kind,
    { prompt = "Work.", cwd = root, inTerminal = false, args = undefined, variables = {} } = {},
  ) {
    const program = PROGRAMS[kind];
    const model = await startModel();
    const settings = program.configure({ url: model.url, home, folders: [...folders.add(cwd)] });
    for (const [path, content] of Object.entries(settings.files)) write(join(home, path), content);
    const command = [join(bin, kind), ...(args ?? program[inTerminal ? "terminal" : "headless"](prompt))];
    const running = (inTerminal ? runInTerminal : runHeadless)(
      command,
      cwd,
      { ...env, ...settings.env, ...variables },
      model,
    );
    const next = () =>
      model.next().catch((error) => {
        throw new Error(`${error.message}. ${kind} shows:\n${running.screen()}`);
      });
    const act = (reply) => {
      model.answer(reply);
      return next();
    };
    const session = {
      ...running,
      model,
      next,
      act,
      read: (file) => act(program.read(resolve(cwd, file))),
      edit: (file, from, to) => act(program.edit(resolve(cwd, file), from, to)),
      write: (file, content) => act(program.write(resolve(cwd, file), content)),
      shell: (text) => act(program.shell(text)),
      tool: (name, input) => act(program.tool(name, input)),
      /** Ends the turn with an answer. */
      say: (text) => model.answer({ text }),
    };
    sessions.push(session);
    // A client's first start unpacks it, and may take long on a busy machine.
    session.briefing = await next().catch(next);
    session.name = /registered as \\?"([^"\\]+)/.exec(session.briefing)?.[1];
    return session;
  }

  const hooks = join(hub.data, "hooks");
  const daemonFiles = () =>
    (fs.existsSync(hooks) ? fs.readdirSync(hooks) : [])
      .filter((name) => name.endsWith(".pid"))
      .map((name) => join(hooks, name));

  return {
    top,
    root,
    home,
    env,
    hub,
    /** An agent without hooks, named "peer". */
    peer,
    /** Runs a command as the person would, and gives its output. */
    sh,
    start,
    /** An agent without a program, whose hooks the test runs. */
    played: (kind) => agentClient(kind, { root, env }),
    read: (path) => fs.readFileSync(resolve(root, path), "utf8"),
    write: (path, content) => write(resolve(root, path), content),
    async stop() {
      for (const session of sessions) {
        await session.kill();
        session.model.close();
      }
      if (fs.existsSync(join(top, "tmux"))) tmux("kill-server");
      // A file that is still empty reads as 0, which as a process id means our whole group.
      const daemons = daemonFiles().map((file) => Number(fs.readFileSync(file, "utf8")));
      for (const pid of daemons.filter(Boolean)) process.kill(pid, "SIGTERM");
      await until(() => daemonFiles().length === 0);
      await hub.stop();
      removeFolder(top);
    },
  };
}
