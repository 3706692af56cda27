// What the daemon does at each phase of an agent's work.
import { findTarget } from "../../connection.ts";
import { ensureLocalHub } from "../../hub/ensure.ts";
import { type Delivery, defused } from "../mail.ts";
import { type HookPhase, type HookRequest, unchecked, type Verdict } from "../protocol.ts";
import { within } from "../within.ts";
import { type Agent, HUB_ANSWERS_WITHIN_MS } from "./agent.ts";
import type { Agents } from "./agents.ts";
import { brief } from "./briefing.ts";
import { guardCommand, guardEdit, releaseCommitted } from "./guard.ts";

const MAX_MAIL_LENGTH = 5000;
const MAIL_CONNECTS_WITHIN_MS = 2000;
const HUB_STARTS_WITHIN_MS = 20_000;
/** A turn that a stop hook has already prolonged is let end, and mail that it left unread wakes the agent after this. */
const REST_MS = 15_000;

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

/** A hub that is away delays mail and nothing else. */
async function collect({ agent, request }: HookContext): Promise<Delivery | undefined> {
  const client = await within(MAIL_CONNECTS_WITHIN_MS, agent.connect()).catch(ignore);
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

async function start(hook: HookContext): Promise<Outcome> {
  const { agent } = hook;
  try {
    if (!agent.parent && findTarget().isLocal) await within(HUB_STARTS_WITHIN_MS, ensureLocalHub());
    return await withMail(hook, await within(HUB_ANSWERS_WITHIN_MS, brief(await agent.connect(), agent.name)));
  } catch (error) {
    const warning = `Signalbox could not register this agent as "${agent.name}": ${(error as Error).message}`;
    return { warning, context: warning };
  }
}

async function beforeTool({ request: { action, cwd, isStrict }, agent, agents }: HookContext): Promise<Outcome> {
  if (action?.kind === "call") agents.announce(agent, action.tool, action.args);
  if (action?.kind !== "edit" && action?.kind !== "shell") return {};
  try {
    const siblings = agents.siblingsOf(agent);
    const refusal = await (action.kind === "edit"
      ? guardEdit(
          agent,
          siblings,
          cwd,
          action.files.map(({ path }) => path),
        )
      : guardCommand(agent, siblings, cwd, action.command));
    return refusal ? { refusal: defused(refusal) } : {};
  } catch (error) {
    const verdict = unchecked((error as Error).message, isStrict);
    if (verdict.warning) agent.notices.add(verdict.warning);
    return verdict;
  }
}

async function afterTool(hook: HookContext): Promise<Outcome> {
  const { agent, request } = hook;
  const { client } = agent;
  const notices = [...agent.notices].join("\n");
  agent.notices.clear();
  if (request.action?.kind === "shell") {
    await within(HUB_ANSWERS_WITHIN_MS, releaseCommitted(agent, request.cwd, request.action.command)).catch(ignore);
  }
  if (client) void agent.edits.renew(client);
  return withMail(hook, notices);
}

async function stop(hook: HookContext): Promise<Outcome> {
  const { agent, agents, request } = hook;
  const outcome = request.mustStop || agent.parent ? {} : await withMail(hook);
  if (outcome.context) return outcome;
  agents.withdraw(agent);
  agent.setCommitting(false);
  agent.notices.clear();
  await agent
    .connect()
    .then((client) => within(HUB_ANSWERS_WITHIN_MS, agent.edits.release(client)))
    .catch(ignore);
  return {};
}

/** Waits for as long as the agent is idle. It costs no request: the hub pushes. */
async function idle(hook: HookContext): Promise<Outcome> {
  const { agent, request } = hook;
  if (agent.parent) return {};
  const signal = AbortSignal.any([hook.signal, agent.stopIdling()]);
  const pause = (ms: number): Promise<void> => {
    const rest = new AbortController();
    const timer = setTimeout(() => rest.abort(), ms);
    return agent.mail
      .arrival(AbortSignal.any([signal, rest.signal]))
      .catch(ignore)
      .finally(() => clearTimeout(timer));
  };
  if (request.mustStop) await pause(REST_MS);
  while (!signal.aborted) {
    await agent.mail.burst(signal).catch(ignore);
    const outcome = signal.aborted ? {} : await withMail(hook);
    if (outcome.context) return outcome;
    if (agent.mail.mayWait) await pause(REST_MS);
  }
  return {};
}

const HANDLERS: Record<Exclude<HookPhase, "end" | "subagent-stop">, (hook: HookContext) => Promise<Outcome>> = {
  start,
  "subagent-start": start,
  prompt: (hook) => withMail(hook),
  "before-tool": beforeTool,
  "after-tool": afterTool,
  "needs-you": async () => ({}),
  stop,
  idle,
};

export async function handleHook(agents: Agents, request: HookRequest, signal: AbortSignal): Promise<Outcome> {
  const { phase } = request;
  if (phase === "end" || phase === "subagent-stop") {
    const agent = agents.find(request);
    const isMeant = agent?.session === request.session && (phase === "end" || agent.parent);
    if (isMeant) await agents.end(agent);
    return {};
  }
  const agent = await agents.hearFrom(request);
  if (phase !== "stop" && phase !== "idle") agent.stopIdling();
  return HANDLERS[phase]({ request, agent, agents, signal });
}
