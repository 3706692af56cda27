// Every way of sending ends in `post`, so all obey the same rules.
import { eq } from "drizzle-orm";
import type { Attachment, AttachmentInputs } from "../../../schema/attachments.ts";
import { Refusal } from "../../../schema/errors.ts";
import { LIMITS } from "../../../schema/limits.ts";
import type { Importance, Message, messageOperations } from "../../../schema/messages.ts";
import { messages } from "../../../schema/tables/workspace/messages.ts";
import { Identities } from "../../kernel/access.ts";
import { Agents, worksIn } from "../../kernel/agents.ts";
import type { Context, Handlers } from "../../kernel/feature.ts";
import { presentAgents, statusOf } from "../../kernel/presence.ts";
import { takeAttachments } from "../attachments/attach.ts";
import { Channels } from "../channels/channels.ts";
import { audienceOf, type MessageRow, Messages, mailKey, messageNotFound, parseList, toMessage } from "./messages.ts";

interface Target {
  to?: string | undefined;
  channel?: string | undefined;
  /** A rule posts without joining, as a member that never reads would always show as behind. No input has this. */
  asGuest?: boolean;
}

interface Draft {
  content: string;
  importance: Importance;
  ack_required: boolean;
  attachments: readonly Attachment[];
}

type DraftInput = Omit<Draft, "attachments"> & { attachments?: AttachmentInputs | undefined };

const draftOf = (ctx: Context, input: DraftInput, inherited: readonly Attachment[] = []): Draft => ({
  content: input.content,
  importance: input.importance,
  ack_required: input.ack_required,
  attachments: input.attachments ? takeAttachments(ctx, input.attachments, inherited) : inherited,
});

type Mailbox = Pick<MessageRow, "mailbox" | "mailboxName" | "direct">;

export function findMailbox(ctx: Context, { to, channel, asGuest }: Target): Mailbox {
  if (to !== undefined && channel === undefined) {
    const { id, name } = ctx.use(Agents).require(to);
    return { mailbox: id, mailboxName: name, direct: true };
  }
  if (channel === undefined || to !== undefined) {
    throw new Refusal("VALIDATION_ERROR", 'Give exactly one of "to" (an agent) and "channel".');
  }
  const channels = ctx.use(Channels);
  const { id, name } = channels.require(channel);
  if (!asGuest && !channels.has(id, ctx.actor.id)) {
    throw new Refusal("VALIDATION_ERROR", `Join #${name} before you post to it.`);
  }
  return { mailbox: id, mailboxName: name, direct: false };
}

/** An agent with hooks is never the person, and on a closed hub only the agent with the login's own name can be. */
function isPersonCalling(ctx: Context): boolean {
  const { actor, caller } = ctx;
  if (actor.metadata.person !== true || actor.work) return false;
  return caller.identity === null || ctx.use(Identities).byId(caller.identity)?.name === actor.name;
}

export function post(
  ctx: Context,
  target: Target,
  draft: Draft,
  threadId: number | null,
  isBroadcast = false,
): Message {
  const { mailbox, mailboxName, direct } = findMailbox(ctx, target);
  const row: MessageRow = {
    id: ctx.nextSeq,
    mailbox,
    direct,
    fromAgent: ctx.actor.id,
    threadId,
    importance: draft.importance,
    ackRequired: draft.ack_required,
    createdAt: ctx.now,
    editedAt: null,
    fromName: ctx.actor.name,
    mailboxName,
    ackedBy: null,
    reactions: null,
    attachments: draft.attachments.length > 0 ? JSON.stringify(draft.attachments) : null,
    content: draft.content,
    broadcast: isBroadcast || null,
    fromPerson: (!target.asGuest && isPersonCalling(ctx)) || null,
  };
  ctx.use(Messages).add(row);
  const message = toMessage(row);
  ctx.emit("message.sent", message, audienceOf(row));
  ctx.wake(mailKey(mailbox));
  const isAway = direct && statusOf(ctx, ctx.use(Agents).require(mailbox)) === "offline";
  return isAway ? { ...message, recipient_offline: true } : message;
}

/** The root of the thread that `id` is in. A root that was deleted still names the thread of its replies. */
export function threadRootOf(ctx: Context, id: number): number {
  const message = ctx.use(Messages).find(id, ctx.visibility);
  if (message) return message.threadId ?? message.id;
  const isRoot = eq(messages.threadId, id);
  const [reply] = ctx.use(Messages).newest(isRoot, 1);
  if (reply && ctx.use(Messages).find(reply.id, ctx.visibility)) return id;
  throw messageNotFound(id);
}

type SendName = "messages.send" | "messages.broadcast" | "messages.reply" | "messages.forward";

export const sendHandlers: Handlers<Pick<typeof messageOperations, SendName>> = {
  "messages.send": (ctx, input) =>
    post(ctx, input, draftOf(ctx, input), input.thread_id === undefined ? null : threadRootOf(ctx, input.thread_id)),

  "messages.broadcast"(ctx, input) {
    const repository = input.repository ?? ctx.actor.work?.repository;
    const others = presentAgents(ctx).filter((agent) => agent.id !== ctx.actor.id && worksIn(agent, repository));
    if (others.length * input.content.length > LIMITS.broadcastLength) {
      const limit = `the limit of ${LIMITS.broadcastLength} characters in all`;
      throw new Refusal("VALIDATION_ERROR", `Copies for ${others.length} agents are over ${limit}. Use a channel.`);
    }
    const draft = draftOf(ctx, input);
    return { sent: others.length, messages: others.map(({ id }) => post(ctx, { to: id }, draft, null, true)) };
  },

  "messages.reply"(ctx, input) {
    const original = ctx.use(Messages).require(input.id, ctx.visibility);
    const otherParty = original.fromAgent === ctx.actor.id ? original.mailbox : original.fromAgent;
    const target = original.direct ? { to: otherParty } : { channel: original.mailbox };
    return post(ctx, target, draftOf(ctx, input), original.threadId ?? original.id);
  },

  "messages.forward"(ctx, input) {
    const original = ctx.use(Messages).require(input.id, ctx.visibility);
    const comment = input.comment?.trim() ? `${input.comment}\n\n` : "";
    const content = `${comment}--- Forwarded from ${original.fromName} ---\n${original.content}`;
    if (content.length > LIMITS.contentLength) {
      const limit = `the limit of ${LIMITS.contentLength} characters`;
      throw new Refusal("VALIDATION_ERROR", `With its comment and heading, the message is over ${limit}.`);
    }
    return post(ctx, input, draftOf(ctx, { ...input, content }, parseList(original.attachments)), null);
  },
};
