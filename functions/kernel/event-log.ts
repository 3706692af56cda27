// Cloudflare bills each row written, and again when retention deletes it. So a change is stored in one of three places:
//
// - A message's own row stands for its `message.sent`.
// - A short change that the feed does not show is appended to the row of its block of the sequence.
// - Any other has a row in `events`, where the feed can search it.
import { between, eq, lt, lte, type SQL, sql } from "drizzle-orm";
import type { EventData, EventType } from "../../schema/events.ts";
import { LIMITS } from "../../schema/limits.ts";
import { eventBlocks, events } from "../../schema/tables/workspace/log.ts";
import { Counters, insertInto, type Store } from "./store.ts";

/** Who hears of an event. */
export interface Audience {
  /** The agents that it is addressed to. */
  concerns?: readonly string[];
  /** It is addressed to this channel's members. */
  channelId?: string;
  /** Only the agents that it concerns may see it, and owners. */
  private?: boolean;
}

export interface EventOptions extends Audience {
  /** Who caused it; by default the calling agent. */
  agentId?: string | null;
  /** Shows the event in the activity feed. */
  feed?: { type: string; target?: string; preview?: string };
  /** The data is this message. The log then holds no copy, so a deleted message is really gone. */
  messageId?: number;
  /** The record as it was before. Listeners get it; it is not stored. */
  previous?: unknown;
}

export type Change<Type extends EventType = EventType> = {
  [Each in Type]: { seq: number; type: Each; data: EventData[Each] } & EventOptions;
}[Type];

/** A change as the log has it: with its data, or with the message that is its data. */
export interface StoredChange extends Audience {
  seq: number;
  type: EventType;
  at: number;
  data?: unknown;
  messageId?: number;
}

const INSERT = insertInto(
  "events",
  `seq, type, at, agent_id, data, message_id, concerns, channel_id, private,
    feed_type, feed_target, feed_preview`,
);

/** Stored data depends on it. */
const BLOCK = 32;
const MAX_SHARING_LENGTH = 2000;
const blockOf = (seq: number): number => Math.floor(seq / BLOCK);
const parseBlock = (block: { events: string } | undefined): StoredChange[] => JSON.parse(`[${block?.events ?? ""}]`);

const PRUNED_THROUGH = "events_pruned_through";
/** Set by migration 0007: the messages that were there before it have rows in `events`. */
const MESSAGE_ROWS_THROUGH = "message_events_through";
const KEPT_HEAD = "events_head";

/** The start of a text, never ending in half a character. */
export const previewOf = (text: string): string => text.slice(0, LIMITS.previewLength).replace(/[\ud800-\udbff]$/, "");

/** The workspace's one rising sequence, and the changes that it numbers. */
export class EventLog {
  /** The number of the latest change. */
  head: number;
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
    const latest = store
      .exec<Record<string, number | null>>(
        `select (select max(seq) from events) as event, (select max(id) from messages) as message,
          (select ('[' || events || ']') ->> '$[#-1].seq' from event_blocks order by block desc limit 1) as shared`,
      )
      .one();
    // The counters outlive the rows, so the sequence goes on after a full clean-up.
    const kept = [this.prunedThrough, store.use(Counters).get(KEPT_HEAD)];
    this.head = Math.max(...Object.values(latest).map(Number), ...kept);
  }

  /** Changes up to this one can no longer be replayed. */
  get prunedThrough(): number {
    return this.#store.use(Counters).get(PRUNED_THROUGH);
  }

  /** Each message with a greater id stands for its own `message.sent`. */
  get messagesAfter(): number {
    return Math.max(this.prunedThrough, this.#store.use(Counters).get(MESSAGE_ROWS_THROUGH));
  }

  /** Called before messages are deleted, as the newest may be all that shows how far the sequence has come. */
  keepHead(): void {
    this.#store.use(Counters).set(KEPT_HEAD, this.head);
  }

  append(type: EventType, data: unknown, at: number, options: EventOptions): number {
    const seq = this.head + 1;
    if (type !== "message.sent") {
      const { messageId, concerns, channelId } = options;
      const content = messageId === undefined ? { data } : { messageId };
      const change = { seq, type, at, ...content, concerns, channelId, private: options.private };
      // An export looks for a reset among the rows.
      const isShared = !options.feed && type !== "reset" && this.#appendToBlock(change);
      if (!isShared) this.#insertRow(change, options);
    }
    this.head = seq;
    return seq;
  }

  #appendToBlock(change: StoredChange): boolean {
    const text = JSON.stringify(change);
    if (text.length > MAX_SHARING_LENGTH) return false;
    this.#store.exec(
      `insert into event_blocks (block, events) values (?, ?)
       on conflict do update set events = events || ',' || excluded.events`,
      blockOf(change.seq),
      text,
    );
    return true;
  }

  #insertRow(change: StoredChange, { agentId, feed }: EventOptions): void {
    this.#store.insert(
      INSERT,
      change.seq,
      change.type,
      change.at,
      agentId ?? null,
      change.messageId === undefined ? JSON.stringify(change.data) : null,
      change.messageId ?? null,
      change.concerns ? JSON.stringify(change.concerns) : null,
      change.channelId ?? null,
      change.private ? 1 : 0,
      feed?.type ?? null,
      feed?.target ?? null,
      feed?.preview === undefined ? null : previewOf(feed.preview),
    );
  }

  /** The changes from `first` to `last`, in no order, and without those that their messages stand for. */
  read(first: number, last: number): StoredChange[] {
    const { db } = this.#store;
    const rows = db
      .select()
      .from(events)
      .where(between(events.seq, first, last))
      .all()
      .map((row) => ({
        seq: row.seq,
        type: row.type as EventType,
        at: row.at,
        data: row.data === null ? undefined : JSON.parse(row.data),
        messageId: row.messageId ?? undefined,
        concerns: row.concerns === null ? undefined : JSON.parse(row.concerns),
        channelId: row.channelId ?? undefined,
        private: row.private,
      }));
    const blocks = db
      .select()
      .from(eventBlocks)
      .where(between(eventBlocks.block, blockOf(first), blockOf(last)))
      .all();
    return [...rows, ...blocks.flatMap(parseBlock).filter(({ seq }) => seq >= first && seq <= last)];
  }

  /** A subquery of the `type` and `at` of every change from `first` on. */
  typesAndTimesFrom(first: number): SQL {
    return sql`(select type, at from events where seq >= ${first}
      union all select 'message.sent', created_at from messages where id >= ${Math.max(first, this.messagesAfter + 1)}
      union all select value ->> 'type', value ->> 'at' from event_blocks, json_each('[' || events || ']')
        where block >= ${blockOf(first)} and value ->> 'seq' >= ${first})`;
  }

  /** The time of the first change from `seq` on that can still be replayed. */
  timeFrom(seq: number): number | undefined {
    const first = Math.max(seq, this.prunedThrough + 1);
    const next = this.#store
      .exec<Record<string, number | null>>(
        `select (select at from events where seq >= ?1 order by seq limit 1) as event,
          (select created_at from messages where id >= ?1 order by id limit 1) as message`,
        first,
      )
      .one();
    const blocks = "select events from event_blocks where block >= ? order by block limit 2";
    const shared = this.#store
      .exec<{ events: string }>(blocks, blockOf(first))
      .toArray()
      .flatMap(parseBlock)
      .find((change) => change.seq >= first);
    const times = [...Object.values(next), shared?.at].filter((time) => typeof time === "number");
    return times.length > 0 ? Math.min(...times) : undefined;
  }

  /**
   * The number of the first change at or after `time` that can still be replayed. An index on the time would cost a row
   * written for each event. Times rise with the sequence, so a binary search will do.
   */
  firstSince(time: number): number {
    let [low, high] = [this.prunedThrough + 1, this.head + 1];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if ((this.timeFrom(middle) ?? time) >= time) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** Forgets about `count` of the changes up to `seq`, and says whether those were all. */
  pruneSome(seq: number, count: number): boolean {
    const ends = this.#store
      .exec<Record<string, number | null>>(
        `select (select seq from events order by seq limit 1 offset ?) as event,
          (select block * ${BLOCK} from event_blocks order by block limit 1 offset ?) as shared`,
        count - 1,
        Math.ceil(count / BLOCK),
      )
      .one();
    const through = Math.min(...Object.values(ends).map((end) => end ?? seq), seq);
    this.pruneThrough(through);
    return through === seq;
  }

  /** Forgets the changes up to `seq`. The sequence goes on from there if it was not yet so far. */
  pruneThrough(seq: number): void {
    this.#store.remove(events, lte(events.seq, seq));
    this.#store.remove(eventBlocks, lt(eventBlocks.block, blockOf(seq)));
    this.#trimBlock(seq);
    this.#store.use(Counters).set(PRUNED_THROUGH, Math.max(seq, this.prunedThrough));
    this.head = Math.max(this.head, seq);
  }

  #trimBlock(through: number): void {
    const { db } = this.#store;
    const isThis = eq(eventBlocks.block, blockOf(through));
    const all = parseBlock(db.select().from(eventBlocks).where(isThis).get());
    const kept = all.filter(({ seq }) => seq > through);
    if (kept.length === all.length) return;
    const text = JSON.stringify(kept).slice(1, -1);
    if (kept.length === 0) db.delete(eventBlocks).where(isThis).run();
    else db.update(eventBlocks).set({ events: text }).where(isThis).run();
  }
}
