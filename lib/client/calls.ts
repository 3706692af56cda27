import { type ErrorBody, Refusal } from "../../schema/errors.ts";
import { LIMITS } from "../../schema/limits.ts";
import { SOCKET_METHODS } from "../../schema/socket.ts";

export interface Reply {
  id: number;
  result?: unknown;
  error?: { data: ErrorBody };
}

interface Pending {
  frame: string;
  /** A batch is answered as a whole, so a call that may wait travels alone. */
  isAlone: boolean;
  madeAt: number;
  settle(error: unknown, result?: unknown): void;
}

/** At three bytes for each UTF-16 unit, a frame of this length is still within the hub's limit. */
const SAFE_LENGTH = Math.floor(LIMITS.bodyBytes / 3) - LIMITS.batchCalls;

export const notification = (method: string, params?: object): string =>
  JSON.stringify({ jsonrpc: "2.0", method, params });

/** The calls on a socket that have no answer yet. Those made in one tick go as one batch, and so one commit. */
export class Calls {
  readonly #pending = new Map<number, Pending>();
  #unsent: number[] = [];
  #lastId = 0;
  /** While set, new calls fail with it at once. */
  refusal: Refusal | undefined;
  /** Hears of each new call. */
  onCall: (() => void) | undefined;
  #send: ((frame: string) => void) | undefined;

  /** A socket has opened. What the last one left unanswered goes again, in order, with the same idempotency keys. */
  attach(send: (frame: string) => void): void {
    this.#send = send;
    this.#unsent = [...this.#pending.keys()];
    this.#flush();
  }

  get isEmpty(): boolean {
    return this.#pending.size === 0;
  }

  detach(): void {
    this.#send = undefined;
  }

  make(method: string, params: { wait_ms?: unknown }, signal?: AbortSignal): Promise<unknown> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.refusal) throw this.refusal;
      this.onCall?.();
      const id = ++this.#lastId;
      const frame = JSON.stringify({ jsonrpc: "2.0", id, method, params });
      if (frame.length > SAFE_LENGTH && new TextEncoder().encode(frame).length > LIMITS.bodyBytes) {
        throw new Refusal("PAYLOAD_TOO_LARGE", `The call is over the limit of ${LIMITS.bodyBytes} bytes.`);
      }
      const abort = (): void => {
        this.#send?.(notification(SOCKET_METHODS.cancel, { id }));
        settle(signal?.reason);
      };
      const settle: Pending["settle"] = (error, result) => {
        this.#pending.delete(id);
        signal?.removeEventListener("abort", abort);
        if (error === undefined) resolve(result);
        else reject(error);
      };
      signal?.addEventListener("abort", abort);
      this.#pending.set(id, { frame, isAlone: Boolean(params.wait_ms), madeAt: Date.now(), settle });
      if (this.#unsent.push(id) === 1) queueMicrotask(() => this.#flush());
    });
  }

  answer({ id, result, error }: Reply): void {
    this.#pending.get(id)?.settle(error && Refusal.fromBody(error.data), result);
  }

  fail(error: unknown, madeBefore = Number.POSITIVE_INFINITY): void {
    for (const call of this.#pending.values()) if (call.madeAt <= madeBefore) call.settle(error);
  }

  #flush(): void {
    const calls = this.#unsent.splice(0).flatMap((id) => this.#pending.get(id) ?? []);
    let frames: string[] = [];
    let length = 0;
    const sendBatch = (): void => {
      if (frames.length > 0) this.#send?.(frames.length === 1 ? frames.join() : `[${frames.join(",")}]`);
      frames = [];
      length = 0;
    };
    for (const { frame, isAlone } of calls) {
      if (isAlone || length + frame.length > SAFE_LENGTH || frames.length === LIMITS.batchCalls) sendBatch();
      frames.push(frame);
      length += frame.length;
      if (isAlone) sendBatch();
    }
    sendBatch();
  }
}
