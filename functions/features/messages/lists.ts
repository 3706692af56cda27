// Pages of messages by sender, recipient and kind, each at the cost of the page however much is stored.
import { and, desc, eq, or, type SQL, sql } from "drizzle-orm";
import type { Message } from "../../../schema/messages.ts";
import { messages } from "../../../schema/tables/workspace/messages.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Context } from "../../kernel/feature.ts";
import { type PostingSource, pickIds, type Range } from "../../kernel/postings.ts";
import { seesAny, type Visibility } from "../../kernel/rights.ts";
import { isAmong, requireListFits } from "../../kernel/store.ts";
import { Mailboxes } from "./mailboxes.ts";
import { toMessage, visibleTo } from "./messages.ts";

export const MESSAGE_POSTINGS: PostingSource = {
  name: "messages",
  id: messages.id,
  keys: [
    { key: "iif(direct, 'direct', 'posts')" },
    { key: "iif(direct, 'direct from ', 'posts from ') || from_agent" },
    { key: "iif(direct, 'direct to ' || mailbox, null)" },
    { key: "from_agent || ' to ' || mailbox" },
  ],
};

export const pairKey = (sender: string, mailbox: string): string => `${sender} to ${mailbox}`;

/** Agents and channels by id. */
export interface MessageFilter {
  from?: string | undefined;
  to?: string | undefined;
  channel?: string | undefined;
  /** One end of a direct message. */
  with?: string | undefined;
  direct?: boolean | undefined;
  /** Agents whose messages are left out. */
  outside?: readonly string[] | undefined;
}

export const whereOf = (
  { from, to, channel, with: party, direct, outside }: MessageFilter,
  visibility: Visibility,
): SQL | undefined =>
  and(
    from === undefined ? undefined : eq(messages.fromAgent, from),
    to === undefined ? undefined : eq(messages.mailbox, to),
    channel === undefined ? undefined : eq(messages.mailbox, channel),
    direct === undefined ? undefined : eq(messages.direct, direct),
    party === undefined
      ? undefined
      : and(eq(messages.direct, true), or(eq(messages.fromAgent, party), eq(messages.mailbox, party))),
    outside && sql`not (${isAmong(messages.fromAgent, outside)} or ${isAmong(messages.mailbox, outside)})`,
    visibleTo(visibility),
  );

/** The keys of the direct messages that pass the filter and that the caller sees. */
function directKeys({ from, to, with: party }: MessageFilter, visibility: Visibility): string[] {
  const partnersOf = (agent: string): readonly string[] | undefined =>
    visibility === "all" || visibility.includes(agent) ? undefined : visibility;
  const sentBy = (agent: string): string[] =>
    partnersOf(agent)?.map((own) => pairKey(agent, own)) ?? [`direct from ${agent}`];
  const sentTo = (agent: string): string[] =>
    partnersOf(agent)?.map((own) => pairKey(own, agent)) ?? [`direct to ${agent}`];
  if (from !== undefined) {
    const other = to ?? (party === from ? undefined : party);
    return other === undefined ? sentBy(from) : seesAny(visibility, [from, other]) ? [pairKey(from, other)] : [];
  }
  if (to !== undefined) return party === undefined || party === to ? sentTo(to) : [pairKey(party, to)];
  const ends = party === undefined ? visibility : [party];
  return ends === "all" ? ["direct"] : ends.flatMap((agent) => [...sentBy(agent), ...sentTo(agent)]);
}

/** Undefined where the table's own order, or its index of mailboxes, finds the page at once. */
function keysOf(filter: MessageFilter, visibility: Visibility): string[] | undefined {
  const { from, to, channel, with: party, direct } = filter;
  const wantsPosts = direct !== true && to === undefined && party === undefined;
  const wantsDirect = direct !== false && channel === undefined;
  if (channel !== undefined && wantsPosts) return from === undefined ? undefined : [pairKey(from, channel)];
  if (from === undefined && party === undefined && wantsDirect) {
    if (to === undefined ? visibility === "all" && wantsPosts : seesAny(visibility, [to])) return undefined;
  }
  return [
    ...(wantsPosts ? [from === undefined ? "posts" : `posts from ${from}`] : []),
    ...(wantsDirect ? directKeys(filter, visibility) : []),
  ];
}

/** The ids of the messages that the caller sees, and that pass the filter and `where`. */
export const pickMessages = (ctx: Context, filter: MessageFilter, range: Range, where?: SQL): number[] =>
  pickIds(ctx, MESSAGE_POSTINGS, keysOf(filter, ctx.visibility), and(whereOf(filter, ctx.visibility), where), range);

/** A page of this many fits in memory however long its messages are. */
const SAFE_PAGE_SIZE = 100;

/** Newest first: the newest messages, or those next after `after`. */
export function pageOf(
  ctx: Context,
  filter: MessageFilter,
  { limit, offset = 0, before, after }: Omit<Range, "isOldestFirst"> & { offset?: number },
): Message[] {
  const ids = pickMessages(ctx, filter, { before, after, isOldestFirst: after !== undefined, limit, offset });
  const page = ctx.db.select().from(messages).where(isAmong(messages.id, ids)).orderBy(desc(messages.id));
  if (limit > SAFE_PAGE_SIZE) requireListFits(ctx.store, page, "content", limit, 'a smaller "limit"');
  return page.all().map(toMessage);
}

/** An agent's unread direct messages from these senders, or from anyone, oldest first. */
function* unreadOf(ctx: Context, agent: string, senders: readonly string[] | undefined): Generator<number, void> {
  const [oldest] = ctx.use(Mailboxes).unread(agent, agent, { limit: 1 });
  if (!oldest) return;
  if (!senders) yield oldest.id;
  const keys = senders?.map((sender) => pairKey(sender, agent));
  const isUnread = sql`not exists (select 1 from reads where agent_id = ${agent} and reads.mailbox = ${agent} and message_id = id)`;
  const where = and(eq(messages.mailbox, agent), senders && isAmong(messages.fromAgent, senders), isUnread);
  for (let after = senders ? oldest.id - 1 : oldest.id, limit = 1; ; limit *= 4) {
    const ids = pickIds(ctx, MESSAGE_POSTINGS, keys, where, { after, isOldestFirst: true, limit });
    yield* ids;
    if (ids.length < limit) return;
    after = ids.at(-1) as number;
  }
}

/** The oldest unread direct messages that the caller sees: a merge of the agents' own. */
export function oldestUnread(ctx: Context, sender: string | undefined, limit: number): number[] {
  const { visibility } = ctx;
  const queues = ctx
    .use(Agents)
    .all()
    .flatMap(({ id }) => {
      const seen = visibility === "all" || visibility.includes(id) ? undefined : visibility;
      const senders = sender === undefined ? seen : seesAny(visibility, [sender, id]) ? [sender] : [];
      const rest = unreadOf(ctx, id, senders);
      const next = senders?.length === 0 ? undefined : rest.next().value;
      return next === undefined ? [] : [{ next, rest }];
    });
  const ids: number[] = [];
  while (ids.length < limit && queues.length > 0) {
    const first = queues.reduce((a, b) => (a.next < b.next ? a : b));
    ids.push(first.next);
    const next = ids.length < limit ? first.rest.next().value : undefined;
    if (next === undefined) queues.splice(queues.indexOf(first), 1);
    else first.next = next;
  }
  return ids;
}
