import type { MailmanPacket } from "../../schema/mailman.ts";
import { ErrorCode, MailmanError, messageOf } from "./errors.ts";
import { CONTROL_REPLIES } from "./packet.ts";
import type { RegistryEntry } from "./registry.ts";
import { applySchema, type HandlerContext } from "./role.ts";
import { type Failure, timedOut } from "./rules/retry.ts";
import { isRecord, kindOf } from "./rules/validate.ts";
import { after } from "./time.ts";

/** Runs around each attempt of a handler. */
export type MiddlewareFn = (
  packet: MailmanPacket,
  next: () => Promise<MailmanPacket>,
) => MailmanPacket | Promise<MailmanPacket>;

export type Outcome = { reply: MailmanPacket; failure?: undefined } | { failure: Failure };

const CONTROL = new Set<string>(CONTROL_REPLIES);

export function failureOf(thrown: unknown, final: boolean): Failure {
  const message = messageOf(thrown);
  return thrown instanceof MailmanError
    ? { code: thrown.code, message, details: thrown.details, final }
    : { code: ErrorCode.HANDLER_THREW, message, final };
}

/** One try at one packet: the middleware, the handler and the deadline. It knows nothing of retries or traces. */
export class Attempt implements HandlerContext {
  readonly attempt: number;
  readonly #role: Pick<RegistryEntry, "registration" | "handler">;
  readonly #packet: MailmanPacket;
  #controller: AbortController | undefined;
  #reachedHandler = false;

  constructor(role: Pick<RegistryEntry, "registration" | "handler">, packet: MailmanPacket, attempt: number) {
    this.#role = role;
    this.#packet = packet;
    this.attempt = attempt;
  }

  // Made on demand: an AbortSignal costs more than all the rest of a send.
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  /** Tells the handler to stop, and keeps middleware from going on to it. */
  abort(reason: Error): void {
    this.#controller ??= new AbortController();
    this.#controller.abort(reason);
  }

  /** Never rejects. */
  async run(middleware: readonly MiddlewareFn[]): Promise<Outcome> {
    const { name, replySchema } = this.#role.registration;
    const timeoutMs = this.#packet.meta?.timeoutMs ?? 0;
    let reply: MailmanPacket;
    try {
      reply = await (timeoutMs > 0 ? this.#callWithin(timeoutMs, middleware) : this.#call(middleware, 0));
    } catch (thrown) {
      const retryable = (thrown as { retryable?: unknown } | undefined)?.retryable;
      // A throw before the handler is reached is a middleware's refusal, which a retry would only repeat.
      return { failure: failureOf(thrown, typeof retryable === "boolean" ? !retryable : !this.#reachedHandler) };
    }
    if (!isRecord(reply)) {
      // Final, because the handler has done its work, and a retry would do it again.
      const message = `Handler for "${name}" returned ${kindOf(reply)}, not a packet. Return createReply(packet, …)`;
      return { failure: { code: ErrorCode.INVALID_REPLY, message, final: true } };
    }
    if (!replySchema || reply.error || CONTROL.has(reply.type)) return { reply };
    const parsed = await applySchema(replySchema, reply, ErrorCode.INVALID_REPLY, name);
    return parsed.error ? { failure: { ...parsed.error, final: true } } : { reply: parsed.packet };
  }

  #call(middleware: readonly MiddlewareFn[], position: number): MailmanPacket | Promise<MailmanPacket> {
    const layer = middleware[position];
    if (!layer) {
      this.#reachedHandler = true;
      return this.#role.handler(this.#packet, this);
    }
    let called = false;
    return layer(this.#packet, async () => {
      if (called) throw new Error("next() called multiple times");
      called = true;
      this.#controller?.signal.throwIfAborted();
      return await this.#call(middleware, position + 1);
    });
  }

  async #callWithin(timeoutMs: number, middleware: readonly MiddlewareFn[]): Promise<MailmanPacket> {
    let cancel: (() => void) | undefined;
    try {
      return await new Promise((resolve, reject) => {
        cancel = after(timeoutMs, () => {
          const { code, message } = timedOut(this.#packet.target, timeoutMs);
          const error = new MailmanError(code, message, undefined, { retryable: true });
          reject(error);
          this.abort(error);
        });
        Promise.resolve(this.#call(middleware, 0)).then(resolve, reject);
      });
    } finally {
      cancel?.();
    }
  }
}
