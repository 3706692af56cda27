// Two agents that wake each other can answer "Acknowledged." for ever, and their user pays for every answer.
import type { Client } from "../../lib/client/index.ts";
import { MINUTE_MS } from "../../schema/time.ts";

export const MAX_EXCHANGES = 25;
/** A pause this long ends a run of exchanges. */
const QUIET_MS = 10 * MINUTE_MS;

/** Counts how often in a row each sender has woken an agent that then sent mail itself. */
export class Brake {
  readonly #agent: string;
  readonly #runs = new Map<string, { count: number; at: number }>();
  #hasSent = false;

  constructor(agent: string) {
    this.#agent = agent;
  }

  listenTo(client: Client): void {
    client.on("message.sent", ({ data }) => {
      this.#hasSent ||= data.from_name === this.#agent;
    });
  }

  /** Counts a wake-up by these senders. If all are over the limit, gives the reason not to wake, and tells the feed. */
  check(client: Client, senders: string[]): string | undefined {
    for (const [sender, { at }] of this.#runs) if (Date.now() - at > QUIET_MS) this.#runs.delete(sender);
    const runs = [...new Set(senders)].map((sender) => {
      const before = this.#runs.get(sender)?.count ?? 0;
      const count = this.#hasSent || before > MAX_EXCHANGES ? before + 1 : 1;
      if (before <= MAX_EXCHANGES) this.#runs.set(sender, { count, at: Date.now() });
      return { sender, count };
    });
    this.#hasSent = false;
    if (runs.length === 0 || runs.some(({ count }) => count <= MAX_EXCHANGES)) return undefined;
    const target = runs.map(({ sender }) => sender).join(", ");
    const preview = `${this.#agent} has answered ${target} ${MAX_EXCHANGES} times in a row, so their mail does not wake it for ${QUIET_MS / MINUTE_MS} minutes. It stays unread.`;
    if (runs.some(({ count }) => count === MAX_EXCHANGES + 1)) {
      client.call("feed.post", { type: "brake", target, preview }).catch(() => {});
    }
    return preview;
  }
}
