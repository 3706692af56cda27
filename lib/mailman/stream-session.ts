import { MAILMAN_LIMITS } from "../../schema/mailman.ts";
import { ErrorCode, MailmanError, messageOf } from "./errors.ts";
import { kindOf, queueFull } from "./rules/validate.ts";

/** The handler's end of a stream. Its functions work when destructured. */
export interface StreamController {
  push(chunk: string): void;
  end(): void;
  error(error: Error): void;
}

/** What a stream's handler writes its chunks to. */
export interface StreamWriter extends StreamController {
  /** Aborted when the stream fails or its reader leaves. */
  readonly signal: AbortSignal;
  /** Resolves once the buffer is at most half full. A fast producer awaits it between chunks. */
  ready(): Promise<void>;
}

/** Chunks on their way from one handler to one reader. */
export class StreamSession implements StreamWriter, AsyncIterable<string> {
  readonly #capacity: number;
  readonly #controller = new AbortController();
  readonly #endListeners: ((error?: Error) => void)[] = [];
  // Two stacks make a queue whose every step takes constant time, which `shift` does not.
  #incoming: string[] = [];
  #outgoing: string[] = [];
  #buffered = 0;
  #ending: { error?: Error } | undefined;
  #waiting: (() => void)[] = [];

  constructor(capacity: number = MAILMAN_LIMITS.streamBufferChars) {
    this.#capacity = capacity;
  }

  get isEnded(): boolean {
    return this.#ending !== undefined;
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  readonly push = (chunk: string): void => {
    if (this.#ending) return;
    if (typeof chunk !== "string") {
      this.error(new MailmanError(ErrorCode.INVALID_ARGUMENT, `A chunk must be a string (got ${kindOf(chunk)})`));
    } else if (this.#buffered + sizeOf(chunk) > this.#capacity) {
      const { code, message } = queueFull("unread characters in a stream", this.#capacity, "streamBufferChars");
      this.error(new MailmanError(code, `${message}. Await stream.ready() between chunks`));
    } else {
      this.#incoming.push(chunk);
      this.#buffered += sizeOf(chunk);
      this.#wake();
    }
  };

  readonly end = (): void => this.#finish();

  /** The reader gets what was pushed before, and then the error. */
  readonly error = (error: unknown): void =>
    this.#finish(error instanceof Error ? error : new Error(messageOf(error), { cause: error }));

  readonly ready = async (): Promise<void> => {
    while (!this.#ending && this.#buffered > this.#capacity / 2) await this.#change();
  };

  /** Calls `listener` when the stream ends, or at once if it has. */
  onEnd(listener: (error?: Error) => void): void {
    if (this.#ending) listener(this.#ending.error);
    else this.#endListeners.push(listener);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<string> {
    try {
      while (this.#buffered > 0 || !this.#ending) {
        const chunk = this.#take();
        if (chunk === undefined) await this.#change();
        else yield chunk;
      }
      if (this.#ending.error) throw this.#ending.error;
    } finally {
      if (!this.#ending) {
        this.#finish();
        this.#controller.abort();
      }
    }
  }

  #take(): string | undefined {
    if (this.#outgoing.length === 0) [this.#outgoing, this.#incoming] = [this.#incoming.reverse(), this.#outgoing];
    const chunk = this.#outgoing.pop();
    if (chunk === undefined) return undefined;
    this.#buffered -= sizeOf(chunk);
    this.#wake();
    return chunk;
  }

  #finish(error?: Error): void {
    if (this.#ending) return;
    this.#ending = { error };
    if (error) this.#controller.abort(error);
    this.#wake();
    for (const listener of this.#endListeners) listener(error);
  }

  #change(): Promise<void> {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #wake(): void {
    if (this.#waiting.length > 0) for (const resolve of this.#waiting.splice(0)) resolve();
  }
}

/** An empty chunk takes room too. */
const sizeOf = (chunk: string): number => chunk.length || 1;

/** Keeps stream sessions by their ids. */
export class StreamSessionStore {
  readonly #sessions = new Map<string, StreamSession>();

  create(streamId: string, capacity?: number): StreamSession {
    const session = new StreamSession(capacity);
    this.#sessions.set(streamId, session);
    return session;
  }

  get(streamId: string): StreamSession | undefined {
    return this.#sessions.get(streamId);
  }

  has(streamId: string): boolean {
    return this.#sessions.has(streamId);
  }

  delete(streamId: string): void {
    this.#sessions.delete(streamId);
  }

  activeCount(): number {
    return this.#sessions.size;
  }
}
