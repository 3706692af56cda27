// Evens out the clients' differences before a hook reaches its phase: which hooks count, when a turn is over, whether
// mail may prolong it, and what the client can hear.
import { findTarget } from "../../connection.ts";
import { warnOfOlderHub } from "../../hub/ensure.ts";
import type { HookRequest } from "../protocol.ts";
import { within } from "../within.ts";
import { type Agent, HUB_ANSWERS_WITHIN_MS } from "./agent.ts";
import type { Agents } from "./agents.ts";
import { describeEarlierHub, describeStrangers } from "./other-hubs.ts";
import { handleHook, type Outcome } from "./phases.ts";
import type { Turns } from "./turns.ts";
import { pressingMail, waitInHook, waitToNudge } from "./waking.ts";

/** Longer than a hook may take. */
const REPEATS_WITHIN_MS = 60_000;

interface Hook {
  request: HookRequest;
  agent: Agent;
  turns: Turns;
  /** Runs the request's phase, with these changes to the request. */
  run(changes?: Partial<HookRequest>): Promise<Outcome>;
}

const joined = (...texts: (string | undefined)[]): string | undefined =>
  texts.filter(Boolean).join("\n\n") || undefined;

/** Gives the mail back, and gives the rest of what was said. */
async function withoutMail({ context, delivery }: Outcome): Promise<string | undefined> {
  await delivery?.settle(false);
  return context?.replace(delivery?.text ?? "", "").trim() || undefined;
}

async function newStrangers({ request, agent: { client }, turns }: Hook): Promise<string | undefined> {
  const describing = client && within(HUB_ANSWERS_WITHIN_MS, describeStrangers(client, request.cwd, turns.met));
  return describing?.catch(() => undefined);
}

async function start(hook: Hook): Promise<Outcome> {
  const { request, agent, turns, run } = hook;
  const outcome = await run({ phase: "start" });
  const olderHub = agent.client && findTarget().isLocal ? await warnOfOlderHub() : undefined;
  if (olderHub) outcome.warning = joined(outcome.warning, `Signalbox: ${olderHub}`);
  turns.lacksBriefing = false;
  turns.met.clear();
  const earlierHub = await describeEarlierHub(request.cwd).catch(() => undefined);
  const warning = (await newStrangers(hook)) ?? earlierHub;
  if (!warning) return outcome;
  // The briefing knows only this hub.
  return {
    ...outcome,
    warning: joined(outcome.warning, warning),
    context: joined(outcome.context?.replace(/^No other agent is at work.*\n?/m, ""), warning),
  };
}

async function stop({ request, agent, turns, run }: Hook): Promise<Outcome> {
  const mayGoOn = !request.mustStop && !turns.isProlonged && !turns.isHeadless;
  const isPressed = mayGoOn && (await pressingMail(agent, request.seen).catch(() => undefined));
  const outcome = await run({ phase: "stop", mustStop: !isPressed });
  if (outcome.context) turns.isProlonged = true;
  else {
    if (request.isCutShort) turns.cutShortAt = Date.now();
    if (request.isCutShort && turns.client.isPausedByInterrupt) turns.takeOverWaiting();
    else void waitToNudge(agent, turns, request.seen);
    turns.rest();
  }
  return outcome;
}

async function work(hook: Hook): Promise<Outcome> {
  const { request, turns, run } = hook;
  turns.work(request, () => {
    const cutShort: HookRequest = { ...request, phase: "stop", action: undefined, mustStop: true, isCutShort: true };
    void stop({ ...hook, request: cutShort, run: (changes) => run({ ...cutShort, ...changes }) });
  });
  const isFirst = request.phase === "prompt" && turns.lacksBriefing;
  const briefing = isFirst ? await start(hook) : undefined;
  if (briefing) turns.unheard.push((await withoutMail(briefing)) ?? "");
  const outcome = await run();
  if (request.phase !== "prompt" && request.phase !== "after-tool") return outcome;
  if (request.isDeaf) {
    turns.unheard = [...turns.unheard, (await withoutMail(outcome)) ?? ""].filter(Boolean);
    return {};
  }
  const strangers = await newStrangers(hook);
  const warning = joined(briefing?.warning, strangers, outcome.warning);
  const context = joined(...turns.unheard.splice(0), strangers, outcome.context);
  return { ...outcome, ...(warning && { warning }), context };
}

export class Dispatcher {
  readonly #agents: Agents;
  /** Recent hooks, oldest first, whose twins from other settings may still come. */
  readonly #recent = new Map<string, { origin: string; stamp: string | undefined; at: number }>();

  constructor(agents: Agents) {
    this.#agents = agents;
  }

  /** `gone` aborts when the hook's process has gone. */
  async answer(request: HookRequest, gone: AbortSignal): Promise<Outcome> {
    const agents = this.#agents;
    const { phase, subagent } = request;
    const run: Hook["run"] = (changes) => handleHook(agents, { ...request, ...changes }, gone);
    if (phase !== "idle" && this.#isRepeat(request)) return {};
    if (phase === "subagent-stop" || (phase === "end" && !request.continues)) return run();
    if (phase === "end" && agents.find(request)?.session !== request.session) return {};
    if (subagent && phase === "idle") return {};
    // A subagent may work on after its parent's turn, so its hooks say nothing of that turn.
    if (subagent) return run();

    const agent = await agents.hearFrom(request);
    const turns = agents.turnsOf(agent);
    const hook: Hook = { request, agent, turns, run };
    turns.meet(request, agent.clientPid);
    switch (phase) {
      case "idle":
        return waitInHook(agent, turns, request.seen, gone);
      case "start": {
        const outcome = await start(hook);
        if (!turns.isWorking) void waitToNudge(agent, turns, request.seen);
        if (!turns.client.isBriefedAtPrompt && !request.isDeaf) return outcome;
        turns.lacksBriefing = !turns.isWorking;
        await withoutMail(outcome);
        return {};
      }
      case "end":
        turns.isLeaving = true;
        return stop({ ...hook, request: { ...request, mustStop: true } });
      case "stop":
        return stop(hook);
      default:
        return work(hook);
    }
  }

  /** A client runs our hook once for each file of settings that has it: the user's, the project's, another client's. */
  #isRepeat({ client, session, subagent, phase, callId, origin, stamp }: HookRequest): boolean {
    for (const [key, { at }] of this.#recent) {
      if (Date.now() - at < REPEATS_WITHIN_MS) break;
      this.#recent.delete(key);
    }
    const key = [client, session, subagent?.id, phase, callId].join("\n");
    const earlier = this.#recent.get(key);
    if (earlier && (earlier.origin !== origin || (stamp !== undefined && earlier.stamp === stamp))) return true;
    this.#recent.delete(key);
    this.#recent.set(key, { origin, stamp, at: Date.now() });
    return false;
  }
}
