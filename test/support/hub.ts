// Helpers for tests that start the built hub and command as a user does.
import { type ChildProcess, type ChildProcessWithoutNullStreams, execFile, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const CLI = join(ROOT, "dist/cli/main.js");

export const temporaryFolder = () => mkdtempSync(join(tmpdir(), "signalbox-"));
export const removeFolder = (folder: string) => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });

/** From below the ports that the system hands out, so that no connection takes it while its hub is down. */
export async function freePort(): Promise<number> {
  const port = randomInt(15_000, 32_000);
  const server = createServer().listen(port, "127.0.0.1");
  try {
    await once(server, "listening");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EADDRINUSE") return freePort();
    throw error;
  }
  await new Promise((closed) => server.close(closed));
  return port;
}

export type Variables = NodeJS.ProcessEnv;

export interface RunOptions {
  env?: Variables;
  input?: string;
  cwd?: string;
}

export interface RunResult {
  code: number | null;
  stdout: string;
  stderr: string;
}

export interface HubOptions {
  env?: Variables;
  data?: string;
  command?: string;
  flags?: string[];
}

const NO_LOGINS = join(tmpdir(), `signalbox-no-logins-${process.pid}`);

/** This process's environment without the developer's own Signalbox settings and logins, and with the given ones. */
export function environment(variables: Variables = {}): Variables {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(SIGNALBOX|AGENT_COMM)_/.test(name));
  return { ...Object.fromEntries(inherited), SIGNALBOX_CONFIG: NO_LOGINS, ...variables };
}

/** Runs the command to its end. */
export function signalbox(args: string[], { env = {}, input = "", cwd = ROOT }: RunOptions = {}): Promise<RunResult> {
  return new Promise((resolve) => {
    const options = { env: environment(env), cwd, maxBuffer: 2 ** 28 };
    const child = execFile(process.execPath, [CLI, ...args], options, (_, stdout, stderr) =>
      resolve({ code: child.exitCode, stdout, stderr }),
    );
    child.stdin?.on("error", () => {}).end(input);
  });
}

/** Waits until `check` gives something truthy, and gives that. */
export async function until<Value>(check: () => Value | Promise<Value>, what = String(check)): Promise<Value> {
  for (const giveUpAt = Date.now() + 45_000; Date.now() < giveUpAt; await sleep(20)) {
    const value = await check();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${what}`);
}

function signalGroup(child: ChildProcess, signal: NodeJS.Signals) {
  try {
    process.kill(-(child.pid as number), signal);
  } catch {
    // The group has ended already.
  }
}

const running = new Set<ChildProcess>();
process.on("exit", () => {
  for (const child of running) signalGroup(child, "SIGKILL");
});

/** Starts `signalbox serve` on a free port, with a data folder of its own unless one is given. */
export async function startHub({ env = {}, data = temporaryFolder(), command = CLI, flags = [] }: HubOptions = {}) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  let child: ChildProcessWithoutNullStreams;

  async function end(signal: NodeJS.Signals) {
    if (!running.delete(child)) return;
    const exited = child.exitCode === null && child.signalCode === null ? once(child, "exit") : undefined;
    signalGroup(child, signal);
    await exited;
  }

  const hub = {
    url,
    port,
    data,
    /** What points a command at this hub. */
    env: { SIGNALBOX_URL: url, SIGNALBOX_DATA: data },
    /** All that it has written to standard error. */
    log: "",
    get pid() {
      return child.pid as number;
    },
    /** Starts it again, on the same port and data. */
    async start() {
      const variables = environment({ SIGNALBOX_PORT: String(port), SIGNALBOX_DATA: data, ...env });
      // In a process group of its own, so that one signal reaches workerd too.
      child = spawn(process.execPath, [command, "serve", "--json", ...flags], { env: variables, detached: true });
      running.add(child);
      child.stderr.on("data", (chunk) => {
        hub.log += chunk;
      });
      const [line] = await Promise.race([
        once(createInterface(child.stdout), "line"),
        once(child, "close").then(() => ["{}"]),
      ]);
      if (!JSON.parse(line).url) throw new Error(`The hub did not start: ${line} ${hub.log}`);
    },
    /** SIGKILL, to the command and to workerd. */
    kill: () => end("SIGKILL"),
    /** Ends it and keeps its data. */
    halt: () => end("SIGTERM"),
    /** Ends it and removes its data. */
    async stop() {
      await end("SIGTERM");
      removeFolder(data);
    },
    /** Runs the command against this hub. */
    cli: (args: string[], options: RunOptions = {}) =>
      signalbox(args, { ...options, env: { ...hub.env, ...options.env } }),
  };
  await hub.start();
  return hub;
}
