// What a rule does: with whose rights, as which agent, and with which texts filled in.

import { newTaskId } from "../../../lib/mailman/ids.ts";
import { createPacket } from "../../../lib/mailman/packet.ts";
import { backlogOperations } from "../../../schema/backlog.ts";
import { Refusal } from "../../../schema/errors.ts";
import { isFields, parseInput } from "../../../schema/input.ts";
import { LIMITS } from "../../../schema/limits.ts";
import type { MailmanPacket } from "../../../schema/mailman.ts";
import { messageOperations } from "../../../schema/messages.ts";
import { type Actions, RULE_LIMITS } from "../../../schema/rules.ts";
import { stateOperations } from "../../../schema/state.ts";
import { type Caller, LOCAL_OWNER, requireRole } from "../../common/credentials.ts";
import { Identities } from "../../kernel/access.ts";
import { type AgentRow, Agents } from "../../kernel/agents.ts";
import { Context } from "../../kernel/feature.ts";
import { goOffline } from "../../kernel/presence.ts";
import { requireOwnAgent } from "../../kernel/rights.ts";
import { register } from "../agents/register.ts";
import { addTask, fieldsOf } from "../backlog/adding.ts";
import { dispatchPacket } from "../mailman/intake.ts";
import { requireOwnSender } from "../mailman/rights.ts";
import { Roles } from "../mailman/roles.ts";
import { findMailbox, post } from "../messages/send.ts";
import { setEntry } from "../state/index.ts";
import type { RuleRow } from "./rules.ts";
import type { Transition } from "./transition.ts";
import { planCall } from "./webhooks.ts";

export type Authorship = Pick<RuleRow, "author" | "agentName">;

const SPEAKER = "rules";

function callerOf(ctx: Context, author: string | null): Caller {
  if (author === null) return LOCAL_OWNER;
  const identity = ctx.use(Identities).byId(author);
  if (identity) return { identity: identity.id, role: identity.role };
  throw new Refusal("FORBIDDEN", "Its author's identity was revoked. Make the rule again to take it over.");
}

/** A context with the rights that the rule's author has now, whoever has set it off. */
export function asAuthor(ctx: Context, { author }: Authorship): Context {
  const caller = callerOf(ctx, author);
  requireRole(caller, "member", "A rule's author");
  return new Context(ctx.hub, caller);
}

/** An agent belongs to one identity, so each identity's rules have a speaker of their own. */
export function speakerName(ctx: Context, { author, agentName }: Authorship): string {
  if (agentName !== null) return agentName;
  const identity = author === null ? undefined : ctx.use(Identities).everById(author);
  return identity ? `${SPEAKER}.${identity.name.slice(SPEAKER.length + 1 - LIMITS.nameLength)}` : SPEAKER;
}

/** The agent as which a rule sends. One that does not exist, or no longer, is made, and shown as offline. */
export function speakerOf(ctx: Context, rule: Authorship): AgentRow {
  const name = speakerName(ctx, rule);
  const agents = ctx.use(Agents);
  if (!agents.find(name)) {
    register(ctx, { name, channels: [], resume: true });
    goOffline(ctx, agents.require(name), "left");
  }
  const speaker = agents.require(name);
  requireOwnAgent(ctx.caller, speaker);
  return speaker;
}

const PLACEHOLDER = /\{\{(namespace|key|value|previous)\}\}/g;

/** Fills in the texts that an action carries, never where it goes: whoever writes an entry must not steer a rule. */
export function fillIn({ set, send, dispatch, task, webhook }: Actions, transition: Transition): Actions {
  let length = 0;
  const fill = (text: string): string =>
    text.replace(PLACEHOLDER, (_, name: keyof Transition) => {
      const filling = transition[name] ?? "";
      length += filling.length;
      if (length <= RULE_LIMITS.filledLength) return filling;
      throw new Refusal(
        "VALIDATION_ERROR",
        `Its placeholders are over the limit of ${RULE_LIMITS.filledLength} characters.`,
      );
    });
  const fillDeep = (value: unknown): unknown => {
    if (typeof value === "string") return fill(value);
    if (Array.isArray(value)) return value.map(fillDeep);
    return isFields(value) ? fillFields(value) : value;
  };
  const fillFields = (fields: Record<string, unknown>): Record<string, unknown> =>
    Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, fillDeep(value)]));

  return {
    set: set && { ...set, value: fill(set.value) },
    send: send && { ...send, content: fill(send.content) },
    dispatch: dispatch && { ...dispatch, payload: fillFields(dispatch.payload ?? {}) },
    task: task && { ...task, text: fill(task.text) },
    webhook: webhook && { ...webhook, text: fill(webhook.text ?? "{{value}}") },
  };
}

type Action<Kind extends keyof Actions> = NonNullable<Actions[Kind]>;

/** Does one action. Throws, or gives the reason of a failure whose record is to be kept. */
export type Step = () => string | undefined;

function planSet(ctx: Context, rule: Authorship, action: Action<"set">): Step {
  const input = parseInput(stateOperations["state.set"].input, action);
  const name = speakerName(ctx, rule);
  return () => void setEntry(ctx, { ...input, updated_by: ctx.use(Agents).find(name)?.id ?? name });
}

/** Its author could join any channel, so the rule need not. */
function planSend(ctx: Context, rule: Authorship, action: Action<"send">): Step {
  const input = { ...parseInput(messageOperations["messages.send"].input, action), attachments: [], asGuest: true };
  findMailbox(ctx, input);
  return () => {
    ctx.agent = speakerOf(ctx, rule);
    post(ctx, input, input, null);
    return undefined;
  };
}

export const packetOf = (ctx: Context, rule: Authorship, action: Action<"dispatch">): MailmanPacket =>
  createPacket({
    ...action,
    packetId: undefined,
    timestamp: undefined,
    taskId: action.taskId ?? newTaskId(),
    type: action.type ?? ctx.use(Roles).find(action.target)?.registration.accepts[0] ?? "task.assign",
    sender: action.sender ?? speakerName(ctx, rule),
    payload: action.payload ?? {},
  });

/** The role need not exist yet: its workers may start later than the rule. */
function planDispatch(ctx: Context, rule: Authorship, action: Action<"dispatch">): Step {
  const packet = packetOf(ctx, rule, action);
  requireOwnSender(ctx, packet.sender);
  return () => dispatchPacket(ctx, packet)?.message;
}

function planTask(ctx: Context, action: Action<"task">): Step {
  const input = parseInput(backlogOperations["tasks.add"].input, action);
  fieldsOf(ctx, input);
  return () => void addTask(ctx, input);
}

/** For each action, what checks it, changing nothing, and gives the step that does it. `ctx` is the author's. */
export function plansFor(
  ctx: Context,
  rule: Authorship & Pick<RuleRow, "name">,
  { set, send, dispatch, task, webhook }: Actions,
): (() => Step)[] {
  return [
    set && (() => planSet(ctx, rule, set)),
    send && (() => planSend(ctx, rule, send)),
    dispatch && (() => planDispatch(ctx, rule, dispatch)),
    task && (() => planTask(ctx, task)),
    webhook && (() => planCall(ctx, rule.name, webhook.name, webhook.text ?? "")),
  ].filter((plan) => plan !== undefined);
}

/** Runs `work`, and gives the reason if it is refused. A fault of the hub's own is no fault of the rule, and goes on. */
export function reasonOfFailure(work: () => string | undefined): string | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof Refusal) return error.message;
    throw error;
  }
}
