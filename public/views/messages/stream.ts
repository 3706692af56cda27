import { effect, signal, untracked } from "@preact/signals";
import type { HubEvent, Message } from "../../../lib/client/index.ts";
import { isNameShown } from "../../live/agents.ts";
import { epoch, hub, onEvents } from "../../live/hub.ts";
import { repository } from "../../live/repository.ts";
import {
  MAX_HELD,
  type MessageWindow,
  newestWindow,
  PAGE,
  withArrivals,
  withChanges,
  withNewer,
  withOlder,
} from "./window.ts";

/** Which messages: a channel's, an agent's direct ones, all direct ones, or all. */
export interface Place {
  channel?: string | undefined;
  with?: string | undefined;
  direct?: true | undefined;
}

function isIn({ channel, with: agent, direct }: Place, message: Message): boolean {
  if (!isNameShown(message.from_name) || !isNameShown(message.to_name)) return false;
  if (channel) return message.channel_name === channel;
  if (!agent && !direct) return true;
  return message.to_name !== null && (!agent || message.to_name === agent || message.from_name === agent);
}

/** A place's messages: a window that follows the newest, or moves as the reader scrolls. */
export class Stream {
  readonly window = signal<MessageWindow | undefined>(undefined);
  readonly error = signal<unknown>(undefined);
  /** Whether the reader is at the newest. */
  readonly isFollowing = signal(true);
  /** How many have come since the reader scrolled back. */
  readonly missed = signal(0);
  readonly #place: Place;
  /** Set while a page loads: what happens meanwhile, to be applied to it. */
  #backlog: HubEvent[] | undefined;

  constructor(place: Place) {
    this.#place = place;
  }

  watch(): () => void {
    const stopHearing = onEvents((events) => this.#hear(events));
    const stopReloading = effect(() => {
      epoch.value;
      untracked(() => this.#reload());
    });
    return () => {
      stopHearing();
      stopReloading();
    };
  }

  follow(isFollowing: boolean): void {
    this.isFollowing.value = isFollowing;
    if (isFollowing) this.missed.value = 0;
  }

  showNewest(): void {
    void this.#load({}, (page) => {
      this.follow(true);
      return newestWindow(page);
    });
  }

  showOlder(): void {
    const window = this.window.peek();
    if (!window?.hasOlder || this.#backlog) return;
    void this.#load({ before: window.messages[0]?.id }, (page) => withOlder(window, page));
  }

  showNewer(): void {
    const window = this.window.peek();
    if (!window?.hasNewer || this.#backlog) return;
    void this.#load({ after: window.messages.at(-1)?.id }, (page) => withNewer(window, page));
  }

  /** Reads again what is held, and leaves the reader where they are. */
  #reload(): void {
    const window = this.window.peek();
    const first = window?.messages[0];
    if (!first || this.isFollowing.peek()) {
      this.showNewest();
      return;
    }
    void this.#load({ after: first.id - 1, limit: MAX_HELD }, (page) => {
      if (page.length === 0) queueMicrotask(() => this.showNewest());
      return { messages: page.toReversed(), hasOlder: window.hasOlder, hasNewer: page.length === MAX_HELD };
    });
  }

  async #load(
    range: { before?: number; after?: number; limit?: number },
    merge: (page: Message[]) => MessageWindow,
  ): Promise<void> {
    const backlog: HubEvent[] = [];
    this.#backlog = backlog;
    try {
      const page = await hub.call("messages.list", {
        ...this.#place,
        repository: repository.peek(),
        limit: PAGE,
        ...range,
      });
      if (this.#backlog !== backlog) return;
      this.window.value = merge(page);
      this.error.value = undefined;
    } catch (error) {
      if (this.#backlog !== backlog) return;
      this.error.value = error;
    }
    this.#backlog = undefined;
    this.#hear(backlog);
  }

  #hear(events: readonly HubEvent[]): void {
    const window = this.window.peek();
    if (this.#backlog) {
      for (const event of events) this.#backlog.push(event);
    } else if (events.some(({ type }) => type === "messages.purged" || (!window && type.endsWith(".created")))) {
      this.#reload();
    } else if (window) {
      const sent = events.flatMap(({ type, data }) => (type === "message.sent" && isIn(this.#place, data) ? data : []));
      if (!this.isFollowing.peek()) this.missed.value += sent.length;
      const grown = withArrivals(window, sent, this.isFollowing.peek());
      const messages = withChanges(grown.messages, events);
      this.window.value = messages === grown.messages ? grown : { ...grown, messages };
    }
  }
}
