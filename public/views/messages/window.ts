// The part of a list of messages that the page holds. It has a fixed size, however many are stored or arrive.
import type { HubEvent, Message } from "../../../lib/client/index.ts";

export const PAGE = 40;
export const MAX_HELD = 3 * PAGE;

export interface MessageWindow {
  /** Oldest first, with no gap. */
  messages: readonly Message[];
  hasOlder: boolean;
  hasNewer: boolean;
}

/** Each of these takes a page as the hub lists it, newest first. */
export const newestWindow = (page: readonly Message[]): MessageWindow => ({
  messages: page.toReversed(),
  hasOlder: page.length === PAGE,
  hasNewer: false,
});

export function withOlder(window: MessageWindow, page: readonly Message[]): MessageWindow {
  const all = [...page.toReversed(), ...window.messages];
  const hasNewer = window.hasNewer || all.length > MAX_HELD;
  return { messages: all.slice(0, MAX_HELD), hasOlder: page.length === PAGE, hasNewer };
}

export const withNewer = (window: MessageWindow, page: readonly Message[]): MessageWindow => ({
  ...appended(window, page.toReversed(), MAX_HELD),
  hasNewer: page.length === PAGE,
});

function appended(window: MessageWindow, newer: readonly Message[], most: number): MessageWindow {
  const lastId = window.messages.at(-1)?.id ?? 0;
  const all = [...window.messages, ...newer.filter(({ id }) => id > lastId)];
  return { ...window, messages: all.slice(-most), hasOlder: window.hasOlder || all.length > most };
}

/** Under a reader who has scrolled back nothing is taken away, so a full window takes no more. */
export function withArrivals(window: MessageWindow, arrived: readonly Message[], isFollowing: boolean): MessageWindow {
  if (arrived.length === 0 || window.hasNewer) return window;
  if (!isFollowing && window.messages.length + arrived.length > MAX_HELD) return { ...window, hasNewer: true };
  return appended(window, arrived, isFollowing ? Math.max(PAGE, window.messages.length) : MAX_HELD);
}

/** Applies edits, reactions, acknowledgements and deletions. */
export function withChanges(messages: readonly Message[], events: readonly HubEvent[]): readonly Message[] {
  const changed = new Map<number, Message[]>();
  for (const { type, data } of events) {
    if (type === "message.deleted") changed.set(data.id, []);
    if (type === "message.edited" || type === "message.reacted" || type === "message.acked")
      changed.set(data.id, [data]);
  }
  if (!messages.some(({ id }) => changed.has(id))) return messages;
  return messages.flatMap((message) => changed.get(message.id) ?? message);
}
