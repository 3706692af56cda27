// What the daemon does at each phase of an agent's work.
import type { Client } from "../../../lib/client/index.ts";
import { findTarget } from "../../connection.ts";
import { type Delivery, defused } from "../mail.ts";
import { type HookPhase, type HookRequest, unchecked, type Verdict } from "../protocol.ts";
import { within } from "../within.ts";
import { type Agent, HUB_ANSWERS_WITHIN_MS, startLocalHub } from "./agent.ts";
import type { Agents } from "./agents.ts";
import { brief } from "./briefing.ts";
import { afterCall, beforeCall, endSession, endTurn, lookAround, showState, takeNotices } from "./work.ts";

const MAX_MAIL_LENGTH = 5000;
const MAIL_CONNECTS_WITHIN_MS = 2000;
const HUB_STARTS_WITHIN_MS = 20_000;

export interface Outcome extends Verdict {
  /** The mail within `context`. */
  delivery?: Delivery | undefined;
}

interface HookContext {
  request: HookRequest;
  agent: Agent;
  agents: Agents;
  /** Aborts when the hook has gone. */
  signal: AbortSignal;
}

const ignore = (): undefined => undefined;

const reconnect = (agent: Agent): Promise<Client | undefined> =>
  within(MAIL_CONNECTS_WITHIN_MS, agent.connect()).catch(ignore);

/** A hub that is away delays mail and nothing else. */
async function collect({ agent, request }: HookContext): Promise<Delivery | undefined> {
  const client = request.phase === "after-tool" || request.phase === "prompt" ? agent.client : await reconnect(agent);
  if (!client) return undefined;
  const taking = agent.mail.take(client, MAX_MAIL_LENGTH, request.seen);
  return within(HUB_ANSWERS_WITHIN_MS, taking).catch(() => {
    taking.then((late) => late?.settle(false), ignore);
    return undefined;
  });
}

async function withMail(hook: HookContext, lead?: string): Promise<Outcome> {
  const delivery = await collect(hook);
  return { context: [lead, delivery?.text].filter(Boolean).join("\n\n") || undefined, delivery };
}

/** Adds what the agent has not been told of its work, and mail. */
async function withNotices(hook: HookContext, lead?: string): Promise<Outcome> {
  const { agent } = hook;
  const notices = await takeNotices(agent);
  const warnings = agent.warnings.splice(0);
  const outcome = await withMail(hook, [lead, ...[...warnings, ...notices].map(defused)].filter(Boolean).join("\n"));
  return warnings.length > 0 ? { ...outcome, warning: warnings.join("\n") } : outcome;
}

async function start(hook: HookContext): Promise<Outcome> {
  const { agent, request } = hook;
  const connecting = (async () => {
    if (!agent.parent && findTarget().isLocal) await within(HUB_STARTS_WITHIN_MS, startLocalHub());
    return agent.connect();
  })();
  await connecting.catch(ignore);
  await lookAround(agent, request, agent.parent !== undefined);
  try {
    return await withNotices(
      hook,
      await within(HUB_ANSWERS_WITHIN_MS, brief(await connecting, agent.name, request.cwd)),
    );
  } catch (error) {
    const warning = `Signalbox could not register this agent as "${agent.name}": ${(error as Error).message}`;
    return { warning, context: warning };
  }
}

async function prompt(hook: HookContext): Promise<Outcome> {
  await reconnect(hook.agent);
  await lookAround(hook.agent, hook.request, true);
  return withNotices(hook);
}

async function beforeTool({ request, agent, agents }: HookContext): Promise<Outcome> {
  const { action, isStrict } = request;
  if (action?.kind === "call") agents.announce(agent, action.tool, action.args);
  try {
    const refusal = await beforeCall(agent, agents.siblingsOf(agent), request);
    return refusal ? { refusal: defused(refusal) } : {};
  } catch (error) {
    const verdict = unchecked((error as Error).message, isStrict);
    if (verdict.warning) agent.notices.add(verdict.warning);
    return verdict;
  }
}

async function afterTool(hook: HookContext): Promise<Outcome> {
  const { agent, agents, request } = hook;
  // The journal comes first, and does not wait for a hub that is away.
  const connecting = reconnect(agent);
  await afterCall(agent, agents.othersThan(agent), request);
  await connecting;
  return withNotices(hook);
}

async function needsYou({ agent }: HookContext): Promise<Outcome> {
  await reconnect(agent);
  await showState(agent, "needs_you");
  return {};
}

async function stop(hook: HookContext): Promise<Outcome> {
  const { agent, agents, request } = hook;
  const outcome = request.mustStop || agent.parent ? {} : await withMail(hook);
  if (outcome.context) return outcome;
  agents.withdraw(agent);
  agent.notices.clear();
  await endTurn(agent, request);
  return {};
}

const HANDLERS: Record<
  Exclude<HookPhase, "end" | "subagent-stop" | "idle">,
  (hook: HookContext) => Promise<Outcome>
> = {
  start,
  "subagent-start": start,
  prompt,
  "before-tool": beforeTool,
  "after-tool": afterTool,
  "needs-you": needsYou,
  stop,
};

export async function handleHook(agents: Agents, request: HookRequest, signal: AbortSignal): Promise<Outcome> {
  const { phase } = request;
  if (phase === "end" || phase === "subagent-stop") {
    const agent = agents.find(request);
    const isMeant = agent?.session === request.session && (phase === "end" || agent.parent);
    if (isMeant) {
      await endSession(agent);
      await agents.end(agent);
    }
    return {};
  }
  if (phase === "idle") return {};
  const agent = await agents.hearFrom(request);
  return HANDLERS[phase]({ request, agent, agents, signal });
}
