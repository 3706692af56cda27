// The daemon: one background process behind all of a user's hooks. It holds a socket to the hub for each agent, so
// a hook needs no TLS handshake and no login, and most need no request at all. The first hook starts it, and it
// ends after the last agent.
import { once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { findTarget } from "../../connection.ts";
import { ensureLocalHub } from "../../hub/ensure.ts";
import { probe } from "../../hub/probe.ts";
import { isOlder } from "../../hub/upgrade.ts";
import { useProxyVariables } from "../../proxy.ts";
import { atAddress, daemonFile, firstLine } from "../address.ts";
import { type CallerRequest, type HookRequest, PRINTED, unchecked } from "../protocol.ts";
import { within } from "../within.ts";
import { Agents } from "./agents.ts";
import { Dispatcher } from "./dispatch.ts";
import { AgentLists } from "./other-hubs.ts";
import type { Outcome } from "./phases.ts";

const CHECK_EVERY_MS = 1000;
const UPGRADES_WITHIN_MS = 20_000;
const LINGER_MS = 5000;
const PRINTS_WITHIN_MS = 10_000;

await useProxyVariables();

/** After an upgrade this daemon is new too, and the hub that it finds may lack what it asks for. */
async function replaceOlderHub(): Promise<void> {
  const { url, isLocal } = findTarget();
  const finding = isLocal ? await probe(url) : undefined;
  if (finding?.kind === "hub" && isOlder(finding.health.version)) await within(UPGRADES_WITHIN_MS, ensureLocalHub());
}

const upgrading = replaceOlderHub().catch(console.error);
const agents = new Agents();
const dispatcher = new Dispatcher(agents);
const lists = new AgentLists();
let connections = 0;
let busyAt = Date.now();

async function answerHook(socket: Socket, request: HookRequest): Promise<void> {
  const gone = new AbortController();
  socket.on("close", () => gone.abort());
  await upgrading;
  const { delivery, ...verdict } = await dispatcher
    .answer(request, gone.signal)
    .catch(
      (error: Error): Outcome => (request.phase === "before-tool" ? unchecked(error.message, request.isStrict) : {}),
    );
  if (request.phase === "start") lists.update(agents.main);
  const confirmation = delivery && !socket.destroyed ? firstLine(socket).catch(() => "") : "";
  socket.setTimeout(PRINTS_WITHIN_MS, () => socket.destroy()).write(`${JSON.stringify(verdict)}\n`);
  await delivery?.settle((await confirmation) === PRINTED);
}

async function serve(socket: Socket): Promise<void> {
  connections++;
  try {
    const request: HookRequest | CallerRequest = JSON.parse(await firstLine(socket));
    if (request.kind === "hook") await answerHook(socket, request);
    else socket.write(`${JSON.stringify(agents.findCaller(request))}\n`);
  } catch {
    // The hook has gone before it asked, or was only looking whether a daemon runs.
  } finally {
    socket.end();
    connections--;
    busyAt = Date.now();
  }
}

async function isAnotherListening(): Promise<boolean> {
  try {
    const socket = atAddress((address) => connect(address));
    await once(socket, "connect");
    socket.destroy();
    return true;
  } catch {
    return false;
  }
}

/** False once the data folder is deleted, or another daemon has taken over. */
function isCurrent(): boolean {
  try {
    return readFileSync(daemonFile("pid"), "utf8") === String(process.pid);
  } catch {
    return false;
  }
}

function leave(): never {
  lists.update([]);
  if (isCurrent()) for (const ending of ["sock", "pid"] as const) rmSync(daemonFile(ending), { force: true });
  process.exit(0);
}

// Half open, so that a hook which has confirmed its mail waits until that is marked as read.
const server = createServer({ allowHalfOpen: true }, (socket) => {
  socket.on("end", () => socket.bytesWritten > 0 || socket.destroy());
  void serve(socket);
});
const isNeeded = !(await isAnotherListening());
if (isNeeded) {
  rmSync(daemonFile("sock"), { force: true });
  writeFileSync(daemonFile("pid"), String(process.pid));
  await once(
    atAddress((address) => server.listen(address)),
    "listening",
  );
}
rmSync(daemonFile("starting"), { force: true });
if (!isNeeded) process.exit(0);

for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => agents.endAll().finally(leave));
// One agent's fault must not cost the others their claims.
process.on("unhandledRejection", (error) => console.error(new Date().toISOString(), error));
setInterval(() => {
  agents.endTheLost();
  lists.update(agents.main);
  if (agents.size + connections > 0) busyAt = Date.now();
  if (Date.now() - busyAt > LINGER_MS || !isCurrent()) leave();
}, CHECK_EVERY_MS);
