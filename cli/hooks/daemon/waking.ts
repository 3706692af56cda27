// Wakes an idle agent for mail that is worth a model call. Waiting costs no request: the hub pushes.
import { NUDGE } from "../protocol.ts";
import { within } from "../within.ts";
import type { Agent } from "./agent.ts";
import type { Outcome } from "./phases.ts";
import type { Turns } from "./turns.ts";

const MAX_MAIL_LENGTH = 5000;
const ASKS_WITHIN_MS = 8000;
/** The pause before asking a hub again that did not answer. */
const TRY_AGAIN_MS = 15_000;
/** A user who has interrupted a turn is about to say something, so mail that waited already is held back this long. */
const REST_MS = 15_000;

/** The senders of what is worth a wake-up, if anything is. A task has no sender. */
export const pressingMail = (agent: Agent, seen: number): Promise<string[] | undefined> =>
  within(
    ASKS_WITHIN_MS,
    agent.connect().then((client) => agent.mail.pressing(client, seen)),
  );

async function pause({ mail }: Agent, ms: number, signal: AbortSignal): Promise<void> {
  const rest = new AbortController();
  const timer = setTimeout(() => rest.abort(), ms);
  await mail.arrival(AbortSignal.any([signal, rest.signal])).catch(() => {});
  clearTimeout(timer);
}

/** Waits until the agent is idle and has a reason to wake. Throws when `signal` aborts. */
async function untilDue(agent: Agent, turns: Turns, seen: number, signal: AbortSignal): Promise<void> {
  for (;;) {
    await turns.untilIdle(signal);
    const restMs = turns.cutShortAt + REST_MS - Date.now();
    if (restMs > 0) await pause(agent, restMs, signal);
    await agent.mail.burst(signal, true);
    if (turns.isWorking) continue;
    const senders = await pressingMail(agent, seen).catch(() => pause(agent, TRY_AGAIN_MS, signal));
    signal.throwIfAborted();
    if (!senders || turns.isWorking || !agent.client) continue;
    if (!agent.mail.brake.check(agent.client, senders)) return;
    await agent.mail.arrival(signal);
  }
}

/** Answers the hook that a client runs in the background, once that should wake the agent. */
export async function waitInHook(agent: Agent, turns: Turns, seen: number, gone: AbortSignal): Promise<Outcome> {
  if (turns.isHeadless) return {};
  const signal = AbortSignal.any([gone, turns.takeOverWaiting()]);
  while (!signal.aborted) {
    try {
      await untilDue(agent, turns, seen, signal);
      if (turns.client.wakingHookGives === "nudge") return { context: NUDGE };
      const delivery = await agent.mail.take(await agent.connect(), MAX_MAIL_LENGTH, seen);
      if (!delivery) continue;
      turns.work({ phase: "prompt" });
      return { context: delivery.text, delivery };
    } catch {
      if (!signal.aborted) await pause(agent, TRY_AGAIN_MS, signal);
    }
  }
  return {};
}

/** Sends an idle agent the nudge when it is due, if its client can be reached from outside. */
export async function waitToNudge(agent: Agent, turns: Turns, seen: number): Promise<void> {
  if (!turns.nudge) return;
  const signal = turns.takeOverWaiting();
  while (!signal.aborted) {
    try {
      await untilDue(agent, turns, seen, signal);
      return await turns.nudge?.(NUDGE);
    } catch (error) {
      if (signal.aborted) return;
      console.error(new Date().toISOString(), `Could not wake ${agent.name}: ${(error as Error).message}`);
      await agent.mail.arrival(signal).catch(() => {});
    }
  }
}
