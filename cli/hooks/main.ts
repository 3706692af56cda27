#!/usr/bin/env node
// The command that clients run as a hook, at every tool call. It only translates and passes on: the daemon holds
// the connection to the hub and decides. Keep what it imports small.
import { readSync, writeSync } from "node:fs";
import type { Socket } from "node:net";
import { decodeText } from "../../schema/text.ts";
import { CLIENT_NAMES, CLIENTS, type ClientName, isClientName } from "../clients/index.ts";
import { readEvent } from "../clients/payload.ts";
import { askDaemon } from "./address.ts";
import { type HookEvent, type HookRequest, isStrictMode, PRINTED, unchecked, type Verdict } from "./protocol.ts";

const MAX_INPUT_BYTES = 128 * 1024 * 1024;
/** Less than the time-out that setup gives a hook, after which a client would go ahead even in strict mode. */
const ANSWER_WITHIN_MS = 40_000;
const TRY_AGAIN_MS = 25;
/** Tells the client to wake the agent with what is on standard error. */
const WAKE = 2;

/** Reads and writes without a stream, which takes longer to load. Such a call fails on a pipe that is not ready. */
function whenReady(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EOF") return 0;
      if (code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

function readInput(): Record<string, unknown> {
  const chunks: Buffer[] = [];
  for (let size = 0; size <= MAX_INPUT_BYTES; ) {
    const chunk = Buffer.allocUnsafe(65_536);
    const length = whenReady(() => readSync(0, chunk));
    if (length === 0) return Object(JSON.parse(decodeText(Buffer.concat(chunks), "The hook's input")));
    chunks.push(chunk.subarray(0, length));
    size += length;
  }
  throw new Error(`the hook's input is over the limit of ${MAX_INPUT_BYTES} bytes`);
}

function printLine(file: 1 | 2, text: string): void {
  const bytes = Buffer.from(`${text}\n`);
  for (let at = 0; at < bytes.length; ) at += whenReady(() => writeSync(file, bytes, at));
}

async function consult(request: HookRequest): Promise<{ reply: Verdict; socket?: Socket }> {
  const waits = request.phase === "idle";
  const timeLeft = (): number => ANSWER_WITHIN_MS - process.uptime() * 1000;
  let failure: Error | undefined;
  for (; ; await new Promise((resolve) => setTimeout(resolve, TRY_AGAIN_MS))) {
    try {
      return await askDaemon<Verdict>(request, waits ? 0 : timeLeft());
    } catch (error) {
      // With no daemon there is no agent to end.
      if (request.phase === "end" || request.phase === "subagent-stop") return { reply: {} };
      if (failure || timeLeft() < 1000) throw failure ?? error;
      (await import("./start-daemon.ts")).startDaemon(__filename, (cause) => {
        failure = cause;
      });
    }
  }
}

const isGuarded = ({ phase, action }: HookEvent): boolean =>
  phase === "before-tool" && (action?.kind === "edit" || action?.kind === "shell");

async function run(given: ClientName, flags: string[]): Promise<void> {
  const payload = readInput();
  const name = CLIENT_NAMES.find((each) => CLIENTS[each].runsHookOf?.(given, payload)) ?? given;
  const client = CLIENTS[name];
  if (client.refusesOnFailure) failureCode = 0;
  const waits = flags.includes("--wake");
  if (waits && !client.wakingHookGives) return;
  const atOnce = client.answerAtOnce?.(payload);
  if (atOnce) return printLine(1, JSON.stringify(atOnce));
  const read = readEvent(name, client, payload);
  if (!read) return;
  const event: HookEvent = waits ? { ...read, phase: "idle" } : read;
  const isStrict = isStrictMode(flags.includes("--strict"));
  const { reply, socket } = await consult({
    kind: "hook",
    ...event,
    parent: process.ppid,
    name: process.env.SIGNALBOX_AGENT || undefined,
    seen: Number(process.env.SIGNALBOX_SEEN) || 0,
    isStrict,
    origin: [given, ...flags].join(" "),
    stamp: payload.timestamp?.toString(),
  }).catch((error: Error) => ({
    reply: isGuarded(event) ? unchecked(error.message, isStrict) : {},
    socket: undefined,
  }));
  const answer = waits ? undefined : client.answer(reply, event.phase, String(payload.hook_event_name));
  const aside = waits ? reply.context : reply.warning;
  if (answer) printLine(1, JSON.stringify(answer));
  if (aside) printLine(2, aside);
  if (waits && aside) process.exitCode = WAKE;
  if (socket && reply.context) socket.end(`${PRINTED}\n`);
  else socket?.destroy();
}

/** Most clients take 1 for a warning, and go on. */
let failureCode = 1;

const [given = "", ...flags] = process.argv.slice(2);
if (isClientName(given)) {
  if (CLIENTS[given].refusesOnFailure) failureCode = 0;
  run(given, flags).catch((error: Error) => {
    const cause = error instanceof SyntaxError ? "the hook's input is not JSON" : error.message;
    printLine(2, `signalbox-hook: ${cause}`);
    process.exit(failureCode);
  });
} else {
  const usage = `Usage: signalbox-hook ${CLIENT_NAMES.join("|")} [--strict] [--user] [--wake] < EVENT`;
  printLine(given === "--help" ? 1 : 2, `${usage}\nAgent clients run this as a hook. "signalbox setup" installs it.`);
  process.exitCode = given === "--help" ? 0 : 1;
}
