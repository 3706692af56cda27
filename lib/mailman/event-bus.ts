import type { MailmanPacket } from "../../schema/mailman.ts";
import { ErrorCode, expectFunction, MailmanError, notify } from "./errors.ts";
import { matchesTopic } from "./rules/routing.ts";
import { isName } from "./rules/validate.ts";

/** Hears the packets of a topic. */
export type TopicHandler = (packet: MailmanPacket) => void;

/** Gives published packets to the subscribers of their topics. */
export class EventBus {
  readonly #topics = new Map<string, Set<TopicHandler>>();

  /** `topic` is a packet type, `prefix.*` or `*`. Returns the function that unsubscribes. */
  subscribe(topic: string, handler: TopicHandler): () => void {
    if (!isName(topic)) throw new MailmanError(ErrorCode.INVALID_ARGUMENT, 'A topic is a type, "prefix.*" or "*"');
    expectFunction("A subscriber", handler);
    const handlers = this.#topics.get(topic) ?? new Set();
    this.#topics.set(topic, handlers.add(handler));
    return () => {
      if (handlers.delete(handler) && handlers.size === 0) this.#topics.delete(topic);
    };
  }

  /** A subscriber's error is swallowed. One who subscribes meanwhile does not get this packet. */
  publish(packet: MailmanPacket): void {
    if (this.#topics.size === 0) return;
    const audience: TopicHandler[] = [];
    for (const [topic, handlers] of this.#topics) {
      if (matchesTopic(topic, packet?.type)) for (const handler of handlers) audience.push(handler);
    }
    for (const handler of audience) notify(handler, packet);
  }

  topics(): string[] {
    return [...this.#topics.keys()];
  }

  subscriberCount(topic?: string): number {
    if (topic !== undefined) return this.#topics.get(topic)?.size ?? 0;
    return [...this.#topics.values()].reduce((sum, handlers) => sum + handlers.size, 0);
  }
}
