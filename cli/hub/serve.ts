import { spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { readSettings } from "../../schema/settings.ts";
import { localUrl } from "../environment.ts";
import type { Exposure } from "./exposure.ts";
import { Gateway } from "./gateway.ts";
import { lockFolder } from "./lock.ts";
import { probe } from "./probe.ts";
import { tether, tetherEachWorkerd } from "./tether.ts";

const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export interface LocalHub {
  url: string;
  /** The address and port that it listens on, if it serves other machines. */
  listening?: string;
  stop(): Promise<void>;
}

/** Miniflare needs Node 22.19. */
export function canServeHere(): boolean {
  const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
  return major > 22 || (major === 22 && minor >= 19);
}

/** A Node that can serve: this one, or the one that comes with the package. */
export function nodeForServing(): string {
  if (canServeHere()) return process.execPath;
  const require = createRequire(import.meta.url);
  return join(dirname(require.resolve("node/package.json")), require("node/package.json").bin.node);
}

/** Runs this same command again under a Node that can serve, and ends as it does. */
export async function runAgainOnNewerNode(): Promise<void> {
  const child = spawn(nodeForServing(), process.argv.slice(1), { stdio: "inherit" });
  tether(child);
  for (const signal of STOP_SIGNALS) process.on(signal, () => child.kill(signal));
  const [code] = await once(child, "exit").catch(() => {
    throw new Error('Serving needs Node 22.19 or later. Upgrade Node, or run "npm rebuild node" with scripts allowed.');
  });
  process.exitCode = code ?? 1;
}

async function requireFreePort(port: number): Promise<void> {
  const server = createServer().listen(port, "127.0.0.1");
  try {
    await once(server, "listening");
    await new Promise((closed) => server.close(closed));
  } catch (error) {
    const advice = "Choose another with --port or SIGNALBOX_PORT.";
    if ((error as NodeJS.ErrnoException).code !== "EADDRINUSE")
      throw new Error(`Cannot listen on port ${port}. ${advice}`);
    const user = (await probe(localUrl(port))).kind === "hub" ? "another Signalbox hub" : "another program";
    throw new Error(`Port ${port} is in use by ${user}. ${advice}`);
  }
}

const hubVariables = (): Record<string, string> =>
  Object.fromEntries(
    Object.entries(process.env).flatMap(([name, value]) =>
      value && /^(SIGNALBOX|AGENT_COMM)_/.test(name) ? [[name, value]] : [],
    ),
  );

/** Starts a hub in this process, and gives it once it answers. */
export async function startLocalHub(port: number, folder: string, exposure?: Exposure): Promise<LocalHub> {
  const variables = hubVariables();
  readSettings(variables);
  const lock = await lockFolder(folder, port);
  process.on("exit", lock.release);
  const gateway = exposure && new Gateway(exposure);
  if (!gateway) await requireFreePort(port);
  const { createRuntime } = await import("./runtime.ts");
  tetherEachWorkerd();
  const runtime = createRuntime({ port: gateway ? 0 : port, folder, variables, gateway: gateway?.variables });
  const stop = (): Promise<void> => {
    gateway?.close();
    return runtime.dispose().finally(lock.release);
  };
  try {
    const chosen = Number((await runtime.ready).port);
    lock.setPort(chosen);
    const finding = await probe(localUrl(chosen));
    if (finding.kind === "broken") throw new Error(finding.error);
    return { url: exposure?.publicUrl ?? localUrl(chosen), listening: await gateway?.listen(port, chosen), stop };
  } catch (error) {
    await stop().catch(() => {});
    throw error;
  }
}
