import { and, eq, gt, gte, lt, lte, or, sql } from "drizzle-orm";
import { messages, readMarks } from "../../../schema/tables/workspace/messages.ts";
import type { CleanUp, Context, Expiry, OldRecord } from "../../kernel/feature.ts";
import { cleanUpPostings } from "../../kernel/postings.ts";
import { sliceOf } from "../../kernel/retention.ts";
import { isAmong } from "../../kernel/store.ts";
import { Channels, channelsToRemove } from "../channels/channels.ts";
import { MESSAGE_POSTINGS } from "./lists.ts";
import { Mailboxes } from "./mailboxes.ts";
import { Messages } from "./messages.ts";
import { SearchIndex } from "./search-index.ts";

const SLICE_MESSAGES = 400;
/** Of text. An attachment counts as a tenth of this, as its size is in another table. */
const SLICE_BYTES = 1_000_000;

class Cursor {
  afterId = 0;
}

function removeWithChannels(ctx: Context, scope: CleanUp): number {
  const channelIds = channelsToRemove(ctx, scope).map(({ id }) => id);
  if (channelIds.length === 0) return 0;
  ctx.use(Mailboxes).forget(channelIds);
  return ctx.use(Messages).remove(isAmong(messages.mailbox, channelIds));
}

/** A message is as old as its last edit. */
function removeOld(ctx: Context, scope: Expiry): { messages: number; reads: number } {
  const { before, throughSeq, progress, again } = scope;
  const cursor = progress.get(Cursor);
  const bytes = sql<number>`octet_length(content) + ifnull(json_array_length(attachments), 0) * ${SLICE_BYTES / 10}`;
  const isNext = gt(messages.id, cursor.afterId);
  const candidates = ctx.db
    .select({ id: messages.id, bytes })
    .from(messages)
    .where(and(isNext, lte(messages.id, before > 0 ? throughSeq : 0)))
    .orderBy(messages.id)
    .limit(SLICE_MESSAGES)
    .all();
  const slice = sliceOf(candidates, SLICE_BYTES);
  const lastId = slice.at(-1)?.id ?? 0;
  const isOld = lt(sql`ifnull(${messages.editedAt}, ${messages.createdAt})`, before);
  const remove = (): number => ctx.use(Messages).remove(and(isNext, lte(messages.id, lastId), isOld));
  const removed = lastId > 0 ? ctx.use(SearchIndex).mergingSlowly(remove) : 0;
  cursor.afterId = Math.max(cursor.afterId, lastId);
  if (slice.length < candidates.length || slice.length === SLICE_MESSAGES) {
    again();
    return { messages: removed, reads: 0 };
  }
  cleanUpPostings(ctx, MESSAGE_POSTINGS, scope);
  return { messages: removed + removeWithChannels(ctx, scope), reads: ctx.use(Mailboxes).forgetOrphans() };
}

export function cleanUp(ctx: Context, scope: CleanUp): { messages: number; reads: number } {
  if (scope.kind === "old") return removeOld(ctx, scope);
  cleanUpPostings(ctx, MESSAGE_POSTINGS, scope);
  const stored = ctx.use(Messages);
  const mailboxes = ctx.use(Mailboxes);
  if (scope.kind === "stale") {
    const isTheirs = or(isAmong(messages.fromAgent, scope.agentIds), isAmong(messages.mailbox, scope.agentIds));
    const removed = removeWithChannels(ctx, scope) + stored.remove(isTheirs);
    return { messages: removed, reads: mailboxes.forget(scope.agentIds) + mailboxes.forgetOrphans() };
  }
  const removed = stored.remove(undefined);
  mailboxes.forgetOrphans();
  ctx.store.remove(readMarks);
  return { messages: removed, reads: 0 };
}

/**
 * An agent is needed for the mail that waits for it. A busy channel would so keep its members for ever, so a post counts
 * only if it came within the retention period of the member's last call. An archived channel is needed for a post
 * that was edited since.
 */
export function needs(ctx: Context, { kind, id, lastUsedAt }: OldRecord, before: number): boolean {
  if (kind === "channel") {
    const edited = ctx.db.select({ id: messages.id }).from(messages);
    return (
      edited
        .where(and(eq(messages.mailbox, id), gte(messages.editedAt, before)))
        .limit(1)
        .get() !== undefined
    );
  }
  if (kind !== "agent") return false;
  const oldestKeptIn = (mailbox: string): number | undefined =>
    ctx.db
      .select({ createdAt: messages.createdAt })
      .from(messages)
      .where(and(eq(messages.mailbox, mailbox), gte(messages.createdAt, before)))
      .orderBy(messages.id)
      .limit(1)
      .get()?.createdAt;
  if (oldestKeptIn(id) !== undefined) return true;
  const memberUntil = lastUsedAt + (ctx.now - before);
  return [...ctx.use(Channels).joinedBy(id)].some((channel) => (oldestKeptIn(channel) ?? memberUntil) < memberUntil);
}
