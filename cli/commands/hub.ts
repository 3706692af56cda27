import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { readWholeNumber } from "../../schema/settings.ts";
import { dataFolder, localPort, localUrl } from "../environment.ts";
import { type ExposureOptions, readExposure } from "../hub/exposure.ts";
import { findHolder, type Holder, isSameProcess } from "../hub/lock.ts";
import { probe } from "../hub/probe.ts";
import { startLocalHub } from "../hub/serve.ts";
import { print } from "../output.ts";

const STOP_WITHIN_MS = 10_000;

async function serve(options: ExposureOptions & { port?: string; data?: string }): Promise<void> {
  const port = readWholeNumber({ "--port": options.port }, ["--port"], { usual: localPort(), min: 0, max: 65_535 });
  const folder = dataFolder(options.data);
  const { url, listening } = await startLocalHub(port, folder, readExposure(options));
  const where = listening ? `${url}, and listens on ${listening}` : url;
  print(
    { url, listening, data: folder, pid: process.pid },
    () => `Signalbox is running at ${where}\nMCP: ${url}/mcp\nData: ${folder}`,
  );
}

function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch {
    // It has just ended.
  }
}

async function endsWithin(ms: number, holder: Holder): Promise<boolean> {
  for (const giveUpAt = Date.now() + ms; isSameProcess(holder) !== false; await sleep(50)) {
    if (Date.now() > giveUpAt) return false;
  }
  return true;
}

async function stop(options: { data?: string }): Promise<void> {
  const folder = dataFolder(options.data);
  const holder = await findHolder(folder);
  if (!holder) return print({ stopped: false }, () => `No hub serves ${folder}.`);
  const { pid, port } = holder;
  const isKnown = isSameProcess(holder) === true;
  if (!isKnown && !["hub", "broken"].includes((await probe(localUrl(port))).kind)) {
    throw new Error(
      `No hub answers on port ${port}, so process ${pid} may be another program. If it is the hub, end it by hand.`,
    );
  }
  signal(pid, "SIGTERM");
  // A suspended process takes the signal only when it goes on.
  if (process.platform !== "win32") signal(pid, "SIGCONT");
  if (!(await endsWithin(STOP_WITHIN_MS, holder))) {
    if (isKnown) signal(pid, "SIGKILL");
    if (!(await endsWithin(1000, holder))) throw new Error(`The hub did not stop. End process ${pid} by hand.`);
  }
  print({ stopped: true }, () => `Stopped the hub on port ${port}.`);
}

export function addHubCommands(program: Command): void {
  program
    .command("serve")
    .description("run a hub on this machine, with its data on disk")
    .option("--port <port>", "the port, or 0 for a free one (default: SIGNALBOX_PORT, or 3421)")
    .option("--data <folder>", "where the data is kept (default: SIGNALBOX_DATA, or your data directory)")
    .option("--host <address>", "the address to listen on; any but the default, 127.0.0.1, needs a closed hub")
    .option("--public-url <url>", "the address that clients dial, when other machines or a proxy reach the hub")
    .option("--trust-proxy <addresses>", "the proxies whose X-Forwarded-For is believed, separated by commas")
    .action(serve);
  program
    .command("stop")
    .description("stop this machine's hub, also one that an MCP bridge started")
    .option("--data <folder>", "the folder that it serves")
    .action(stop);
  program
    .command("mcp")
    .description("serve MCP on standard input and output, as one agent; starts the local hub if need be")
    .action(async () => (await import("../bridge/run.ts")).runBridge());
}
