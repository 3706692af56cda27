// `signalbox claim … -- COMMAND`: the claim lasts as long as the command, and the command no longer than the claim.
import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
// On Windows, Node itself cannot start a `.cmd` file such as npm.
import spawn from "cross-spawn";
import { type Client, Refusal } from "../../lib/client/index.ts";
import { pause } from "../../lib/client/pause.ts";
import type { Claim } from "../../schema/claims.ts";
import { MINUTE_MS, SECOND_MS } from "../../schema/time.ts";
import { openClient } from "../connection.ts";
import { remark } from "../output.ts";
import { type AcquireInput, acquire } from "./acquire.ts";

/** The socket shows that the command's holder lives, so the lease matters only when the network vanishes. */
const USUAL_TTL_SECONDS = 120;
const KILL_AFTER_MS = 10 * SECOND_MS;
const RIDE_OUT_MS = 20 * SECOND_MS;
const RELEASE_WITHIN_MS = 3 * SECOND_MS;
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** As a shell exits when it cannot find a command, or cannot run it. */
const NOT_FOUND = 127;
const NOT_RUNNABLE = 126;

const LOSSES = {
  released: "was released",
  expired: "has expired",
  offline: "ended while its holder was away",
  broken: "was broken by an owner",
  superseded: "another agent has claimed it",
};

/** Renews the claim until `signal` aborts, or else says how it was lost. */
async function keepRenewing(client: Client, claim: Claim, ttlMs: number, signal: AbortSignal): Promise<string> {
  const everyMs = Math.min(ttlMs / 3, 10 * MINUTE_MS);
  for (let renewedAt = Date.now(); ; ) {
    await pause(everyMs, signal);
    const askedAt = Date.now();
    const leftMs = Math.min(Math.max(Math.ceil(renewedAt + ttlMs - askedAt), 1), RIDE_OUT_MS);
    try {
      const within = { signal: AbortSignal.any([signal, AbortSignal.timeout(leftMs)]) };
      await client.call("claims.renew", { id: claim.id, agent: claim.agent }, within);
      renewedAt = askedAt;
    } catch (error) {
      if (error instanceof Refusal && error.status < 429) return `has ended: ${error.message}`;
      if (Date.now() + everyMs >= renewedAt + ttlMs) return "could not be renewed: the hub does not answer";
    }
  }
}

function whenEnded(client: Client, claim: Claim): Promise<string> {
  return new Promise((resolve) => {
    client.on("claim.released", ({ data }) => {
      if (data.id === claim.id) resolve(LOSSES[data.cause]);
    });
  });
}

/** Keeps this process alive until the command has ended, so that the claim outlasts it. */
function passSignals(child: ChildProcess): void {
  for (const signal of SIGNALS) {
    process.on(signal, () => {
      // A terminal sends Ctrl-C to the command too, and many take a second one as "stop at any cost".
      if (signal !== "SIGINT" || !process.stdin.isTTY) child.kill(signal);
    });
  }
}

async function exitCodeOf(child: ChildProcess): Promise<number> {
  try {
    const [code, signal] = (await once(child, "exit")) as [number | null, NodeJS.Signals];
    return code ?? 128 + constants.signals[signal];
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === "ENOENT";
    remark(
      `signalbox: Cannot run ${child.spawnfile}: ${isMissing ? "there is no such command" : (error as Error).message}.`,
    );
    return isMissing ? NOT_FOUND : NOT_RUNNABLE;
  }
}

async function runWhileHeld(
  client: Client,
  claim: Claim,
  ttlMs: number,
  [file = "", ...args]: string[],
): Promise<number> {
  const child = spawn(file, args, { stdio: "inherit", env: { ...process.env, SIGNALBOX_FENCE: String(claim.fence) } });
  passSignals(child);
  const exited = exitCodeOf(child);
  const done = new AbortController();
  const outcome = await Promise.race([
    exited,
    whenEnded(client, claim),
    keepRenewing(client, claim, ttlMs, done.signal),
  ]);
  done.abort();
  if (typeof outcome === "number") return outcome;
  remark(`signalbox: Stopping ${file}, because its claim ${outcome.replace(/\.$/, "")}.`);
  child.kill("SIGTERM");
  setTimeout(() => child.kill("SIGKILL"), KILL_AFTER_MS).unref();
  await exited;
  return 1;
}

/** Gives the command's exit code. */
export async function holdWhileRunning(
  agent: string,
  request: AcquireInput,
  waitSeconds: number,
  command: string[],
): Promise<number> {
  const ttl_seconds = request.ttl_seconds ?? USUAL_TTL_SECONDS;
  // The socket is not the agent's own, as closing that would end the agent's other claims too.
  const client = openClient({ retryForMs: RIDE_OUT_MS });
  try {
    await client.connect();
    const claim = await acquire(client, { ...request, agent, ttl_seconds, tied: true }, waitSeconds);
    try {
      return await runWhileHeld(client, claim, ttl_seconds * SECOND_MS, command);
    } finally {
      // If the hub is away, the claim ends with the socket.
      const within = { signal: AbortSignal.timeout(RELEASE_WITHIN_MS) };
      await client.call("claims.release", { id: claim.id, agent }, within).catch(() => {});
    }
  } finally {
    client.close();
  }
}
