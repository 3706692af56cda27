import { and, desc, eq, getTableColumns, gt, lte, max, ne, notExists, or, type SQL, sql } from "drizzle-orm";
import type { Importance } from "../../../schema/messages.ts";
import { messages, readMarks, reads } from "../../../schema/tables/workspace/messages.ts";
import { isAmong, type Store } from "../../kernel/store.ts";
import type { MessageRow } from "./messages.ts";

/** Enough of a message to choose it and mark it, without loading its content. */
export type MessageHeader = Pick<MessageRow, "id" | "mailbox" | "direct" | "fromAgent" | "fromName" | "createdAt">;

export interface Selection {
  limit: number;
  importance?: Importance | undefined;
}

type Query = { all(values: Record<string, unknown>): MessageHeader[] };

const { id, mailbox, direct, fromAgent, fromName, createdAt } = getTableColumns(messages);
const given = sql.placeholder;

/** What each agent has read of each mailbox: its own, and those of its channels. */
export class Mailboxes {
  readonly #store: Store;
  readonly #unread: Query;
  readonly #oldest: Query;
  readonly #newest: Query;
  /** Marks by agent and mailbox. One may be ahead of the stored mark, past the agent's own messages. */
  readonly #marks = new Map<string, number>();

  constructor(store: Store) {
    this.#store = store;
    const fromOthers = and(
      eq(mailbox, given("mailbox")),
      gt(id, given("after")),
      // A note to oneself is mail like any other.
      or(eq(direct, true), ne(fromAgent, given("agent"))),
      sql`(${given("importance")} is null or ${messages.importance} = ${given("importance")})`,
    );
    const readOutOfOrder = store.db
      .select({ id: reads.messageId })
      .from(reads)
      .where(and(eq(reads.agentId, given("agent")), eq(reads.mailbox, given("mailbox")), eq(reads.messageId, id)));
    const prepare = (where: SQL | undefined, order: SQL): Query =>
      store.db
        .select({ id, mailbox, direct, fromAgent, fromName, createdAt })
        .from(messages)
        .where(where)
        .orderBy(order)
        .limit(given("limit"))
        .prepare();
    this.#unread = prepare(and(fromOthers, notExists(readOutOfOrder)), sql`${id}`);
    this.#oldest = prepare(fromOthers, sql`${id}`);
    this.#newest = prepare(fromOthers, desc(id));
  }

  /** Oldest first. */
  unread(agent: string, mailbox: string, { limit, importance }: Selection): MessageHeader[] {
    const after = this.#markOf(agent, mailbox);
    const found = this.#unread.all({ agent, mailbox, after, limit, importance: importance ?? null });
    // What came before the first unread one need not be looked through again.
    if (!importance) this.#marks.set(agent + mailbox, found[0] ? found[0].id - 1 : this.#lastIn(mailbox, after));
    return found;
  }

  /** Read or not, oldest first. */
  after(agent: string, mailbox: string, after: number, { limit, importance }: Selection): MessageHeader[] {
    return this.#oldest.all({ agent, mailbox, after, limit, importance: importance ?? null });
  }

  /** Read or not, newest first. */
  newest(agent: string, mailbox: string, { limit, importance }: Selection): MessageHeader[] {
    return this.#newest.all({ agent, mailbox, after: 0, limit, importance: importance ?? null });
  }

  hasRead(agent: string, message: Pick<MessageHeader, "id" | "mailbox">): boolean {
    if (message.id <= this.#markOf(agent, message.mailbox)) return true;
    const isThis = and(eq(reads.agentId, agent), eq(reads.mailbox, message.mailbox), eq(reads.messageId, message.id));
    return this.#store.db.select().from(reads).where(isThis).get() !== undefined;
  }

  /** Marks messages of one mailbox, none of which is marked yet. */
  mark(agent: string, mailbox: string, ids: readonly number[]): void {
    const { db } = this.#store;
    const marking = new Set(ids);
    const next = this.unread(agent, mailbox, { limit: ids.length + 1 }).find(({ id }) => !marking.has(id));
    const through = next ? next.id - 1 : this.#lastIn(mailbox, 0);
    for (const messageId of ids) {
      if (messageId > through) db.insert(reads).values({ agentId: agent, mailbox, messageId }).run();
    }
    if (ids.every((id) => id > through)) return;
    db.insert(readMarks)
      .values({ agentId: agent, mailbox, through })
      .onConflictDoUpdate({ target: [readMarks.agentId, readMarks.mailbox], set: { through } })
      .run();
    db.delete(reads)
      .where(and(eq(reads.agentId, agent), eq(reads.mailbox, mailbox), lte(reads.messageId, through)))
      .run();
    this.#marks.set(agent + mailbox, through);
  }

  /** Drops the marks that these agents made, and those in these agents' or channels' mailboxes. */
  forget(ids: readonly string[]): number {
    this.#marks.clear();
    return [readMarks, reads].reduce(
      (sum, table) => sum + this.#store.remove(table, or(isAmong(table.agentId, ids), isAmong(table.mailbox, ids))),
      0,
    );
  }

  forgetAgent(agent: string): void {
    for (const table of [readMarks, reads]) this.#store.remove(table, eq(table.agentId, agent));
  }

  /** Drops the single marks whose messages are gone. */
  forgetOrphans(): number {
    const message = this.#store.db.select({ id }).from(messages).where(eq(id, reads.messageId));
    return this.#store.remove(reads, notExists(message));
  }

  #markOf(agent: string, mailbox: string): number {
    let mark = this.#marks.get(agent + mailbox);
    if (mark === undefined) {
      const isThis = and(eq(readMarks.agentId, agent), eq(readMarks.mailbox, mailbox));
      mark = this.#store.db.select().from(readMarks).where(isThis).get()?.through ?? 0;
      this.#marks.set(agent + mailbox, mark);
    }
    return mark;
  }

  #lastIn(box: string, atLeast: number): number {
    const last = this.#store.db
      .select({ id: max(id) })
      .from(messages)
      .where(eq(mailbox, box))
      .get();
    return Math.max(last?.id ?? 0, atLeast);
  }
}
