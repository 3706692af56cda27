import { eq } from "drizzle-orm";
import { matchesTopic } from "../../../lib/mailman/rules/routing.ts";
import type { MailmanPacket } from "../../../schema/mailman.ts";
import { subscriptions } from "../../../schema/tables/workspace/tasks.ts";
import type { Context } from "../../kernel/feature.ts";
import type { Store } from "../../kernel/store.ts";
import type { PacketHead } from "./packets.ts";
import { isParty } from "./rights.ts";
import { notify, Sockets } from "./sockets.ts";

export class Subscriptions {
  readonly byPeerId: Map<string, string[]>;
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
    const rows = store.db.select().from(subscriptions).all();
    this.byPeerId = new Map(rows.map(({ peerId, topics }) => [peerId, topics]));
  }

  set(peerId: string, topics: string[]): void {
    if (this.byPeerId.has(peerId)) this.#store.remove(subscriptions, eq(subscriptions.peerId, peerId));
    this.byPeerId.delete(peerId);
    if (topics.length === 0) return;
    this.#store.db.insert(subscriptions).values({ peerId, topics }).run();
    this.byPeerId.set(peerId, topics);
  }
}

/** Gives a packet to the subscribers of its type. If it is the reply to `answered`, only to that one's parties. */
export function broadcast(ctx: Context, packet: MailmanPacket, answered?: PacketHead): void {
  const all = ctx.use(Subscriptions);
  for (const [peerId, topics] of all.byPeerId) {
    if (!topics.some((topic) => matchesTopic(topic, packet.type))) continue;
    const peer = ctx.use(Sockets).withId(ctx, peerId);
    const caller = peer && ctx.hub.callerOf(peer);
    // A restart ends sockets without a word.
    if (!caller) all.set(peerId, []);
    else if (!answered || isParty(ctx, answered, caller)) notify(ctx, peer, "mailman.published", { packet }, null);
  }
}
