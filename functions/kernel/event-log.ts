import { lte, max } from "drizzle-orm";
import type { EventData, EventType } from "../../schema/events.ts";
import { LIMITS } from "../../schema/limits.ts";
import { events } from "../../schema/tables/workspace/log.ts";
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

const INSERT = insertInto(
  "events",
  `seq, type, at, agent_id, data, message_id, concerns, channel_id, private,
    feed_type, feed_target, feed_preview`,
);

const PRUNED_THROUGH = "events_pruned_through";

/** The start of a text, never ending in half a character. */
export const previewOf = (text: string): string => text.slice(0, LIMITS.previewLength).replace(/[\ud800-\udbff]$/, "");

/** The workspace's one rising sequence, and the changes that it numbers. */
export class EventLog {
  /** The number of the latest change. */
  head: number;
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
    const latest = store.db
      .select({ seq: max(events.seq) })
      .from(events)
      .get();
    // The counter outlives the rows, so the sequence goes on after a full clean-up.
    this.head = Math.max(latest?.seq ?? 0, this.prunedThrough);
  }

  /** Changes up to this one can no longer be replayed. */
  get prunedThrough(): number {
    return this.#store.use(Counters).get(PRUNED_THROUGH);
  }

  append(type: EventType, data: unknown, at: number, options: EventOptions): number {
    const { agentId, messageId, concerns, channelId, feed } = options;
    this.#store.insert(
      INSERT,
      this.head + 1,
      type,
      at,
      agentId ?? null,
      messageId === undefined ? JSON.stringify(data) : null,
      messageId ?? null,
      concerns ? JSON.stringify(concerns) : null,
      channelId ?? null,
      options.private ? 1 : 0,
      feed?.type ?? null,
      feed?.target ?? null,
      feed?.preview === undefined ? null : previewOf(feed.preview),
    );
    return ++this.head;
  }

  /**
   * The number of the first change at or after `time` that can still be replayed. An index on the time would cost a row
   * written for each event. Times rise with the sequence, so a binary search will do.
   */
  firstSince(time: number): number {
    let [low, high] = [this.prunedThrough + 1, this.head + 1];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      const [next] = this.#store
        .exec<{ at: number }>("select at from events where seq >= ? order by seq limit 1", middle)
        .toArray();
      if ((next?.at ?? time) >= time) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** Forgets at most `count` of the changes up to `seq`, and says whether those were all. */
  pruneSome(seq: number, count: number): boolean {
    const query = "select seq from events where seq < ? order by seq limit 1 offset ?";
    const [last] = this.#store.exec<{ seq: number }>(query, seq, count - 1).toArray();
    this.pruneThrough(last?.seq ?? seq);
    return last === undefined;
  }

  /** Forgets the changes up to `seq`. The sequence goes on from there if it was not yet so far. */
  pruneThrough(seq: number): void {
    this.#store.remove(events, lte(events.seq, seq));
    this.#store.use(Counters).set(PRUNED_THROUGH, Math.max(seq, this.prunedThrough));
    this.head = Math.max(this.head, seq);
  }
}
