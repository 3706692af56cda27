import { desc, eq, or, type SQL, sql } from "drizzle-orm";
import { Refusal } from "../../../schema/errors.ts";
import type { Message } from "../../../schema/messages.ts";
import { messages } from "../../../schema/tables/workspace/messages.ts";
import { formatOptionalTime, formatTime } from "../../../schema/time.ts";
import { type Audience, EventLog } from "../../kernel/event-log.ts";
import { seenIn, seesAny, type Visibility } from "../../kernel/rights.ts";
import { insertInto, type Store } from "../../kernel/store.ts";
import { Files } from "../attachments/files.ts";
import { SearchIndex } from "./search-index.ts";

export type MessageRow = typeof messages.$inferSelect;

const INSERT = insertInto(
  "messages",
  `id, mailbox, direct, from_agent, thread_id, importance, ack_required, created_at,
    edited_at, from_name, mailbox_name, acked_by, reactions, attachments, content, broadcast, from_person`,
);

export const parseList = <Item>(json: string | null): Item[] => (json === null ? [] : JSON.parse(json));

export const toMessage = (row: MessageRow): Message => ({
  id: row.id,
  channel_id: row.direct ? null : row.mailbox,
  channel_name: row.direct ? null : row.mailboxName,
  from_agent: row.fromAgent,
  from_name: row.fromName,
  to_agent: row.direct ? row.mailbox : null,
  to_name: row.direct ? row.mailboxName : null,
  thread_id: row.threadId,
  branch_id: null,
  content: row.content,
  importance: row.importance,
  ack_required: row.ackRequired,
  acked_by: parseList(row.ackedBy),
  reactions: parseList(row.reactions),
  attachments: parseList(row.attachments),
  created_at: formatTime(row.createdAt),
  edited_at: formatOptionalTime(row.editedAt),
  ...(row.broadcast && { broadcast: true }),
  ...(row.fromPerson && { from_person: true }),
});

/** What a waiting inbox read waits on, for each of its mailboxes. */
export const mailKey = (mailbox: string): string => `mail:${mailbox}`;

/** A direct message is for its two ends and for owners. These three say so to events, to code and to SQL. */
export const audienceOf = (row: MessageRow): Audience =>
  row.direct ? { concerns: [row.fromAgent, row.mailbox], private: true } : { channelId: row.mailbox };

const isVisible = (row: MessageRow, visibility: Visibility): boolean =>
  !row.direct || seesAny(visibility, [row.fromAgent, row.mailbox]);

export const visibleTo = (visibility: Visibility): SQL | undefined =>
  visibility === "all"
    ? undefined
    : or(eq(messages.direct, false), seenIn(visibility, messages.fromAgent, messages.mailbox));

export const messageNotFound = (id: number): Refusal => new Refusal("NOT_FOUND", `Message not found: ${id}`);

/** The stored messages. All writes pass through here, which keeps the search index and the attachments in step. */
export class Messages {
  readonly #store: Store;
  readonly #byId: { get(values: { id: number }): MessageRow | undefined };

  constructor(store: Store) {
    this.#store = store;
    this.#byId = store.db
      .select()
      .from(messages)
      .where(eq(messages.id, sql.placeholder("id")))
      .prepare();
  }

  find(id: number, visibility: Visibility): MessageRow | undefined {
    const row = this.#byId.get({ id });
    return row && isVisible(row, visibility) ? row : undefined;
  }

  /** One that the caller may not see does not exist, as far as they can tell. */
  require(id: number, visibility: Visibility): MessageRow {
    const row = this.find(id, visibility);
    if (row) return row;
    throw messageNotFound(id);
  }

  newest(where: SQL | undefined, limit: number): Message[] {
    return this.#store.db
      .select()
      .from(messages)
      .where(where)
      .orderBy(desc(messages.id))
      .limit(limit)
      .all()
      .map(toMessage);
  }

  add(row: MessageRow): void {
    this.#store.insert(
      INSERT,
      row.id,
      row.mailbox,
      Number(row.direct),
      row.fromAgent,
      row.threadId,
      row.importance,
      Number(row.ackRequired),
      row.createdAt,
      row.editedAt,
      row.fromName,
      row.mailboxName,
      row.ackedBy,
      row.reactions,
      row.attachments,
      row.content,
      row.broadcast ? 1 : null,
      row.fromPerson ? 1 : null,
    );
    this.#store.use(SearchIndex).added(row);
    if (row.attachments !== null) this.#store.use(Files).link(row.id, parseList(row.attachments));
  }

  update(row: MessageRow, changes: Partial<Pick<MessageRow, "content" | "editedAt" | "ackedBy" | "reactions">>): void {
    this.#store.db.update(messages).set(changes).where(eq(messages.id, row.id)).run();
    Object.assign(row, changes);
    if (changes.content !== undefined) this.#store.use(SearchIndex).changed(row);
  }

  remove(where: SQL | undefined): number {
    this.#store.use(EventLog).keepHead();
    this.#store.use(SearchIndex).removing(where);
    this.#store.use(Files).unlink(where);
    return this.#store.remove(messages, where);
  }
}
