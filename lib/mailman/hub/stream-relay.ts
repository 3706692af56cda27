// A stream crosses the hub as lines of JSON, cut into pieces. The writer sends one piece, and again until the
// reader confirms it. So the hub stores nothing, a reconnection loses nothing, and a slow reader slows the writer.
import type { Payload } from "../../../schema/mailman.ts";
import { ErrorCode, MailmanError } from "../errors.ts";
import type { StreamSession } from "../stream-session.ts";

/** Sends to the other end, and says whether it is there. */
export type Relay = (data: Payload) => Promise<boolean>;

/** Fits a frame also if every character is escaped. */
const PIECE_LENGTH = 128 * 1024;
const RESEND_AFTER_MS = 2000;
const READER_GONE_AFTER_MS = 30_000;

export class StreamSender {
  readonly #session: StreamSession;
  readonly #relay: Relay;
  #unsent = "";
  #confirmed = 0;
  #onConfirmed: (() => void) | undefined;
  #sending: Promise<void> | undefined;
  #failure: Error | undefined;

  constructor(session: StreamSession, relay: Relay) {
    this.#session = session;
    this.#relay = relay;
  }

  /** Resolves once the reader has every chunk. If the stream failed, it then throws. */
  async run(): Promise<void> {
    try {
      for await (const chunk of this.#session) {
        if (this.#failure) break;
        this.#unsent += `${JSON.stringify(chunk)}\n`;
        this.#sending ??= this.#sendAll();
        if (this.#unsent.length > 2 * PIECE_LENGTH) await this.#sending;
      }
    } finally {
      await this.#sending;
    }
    if (this.#failure) throw this.#failure;
  }

  hear({ through }: Payload): void {
    if (typeof through !== "number" || through <= this.#confirmed) return;
    this.#unsent = this.#unsent.slice(through - this.#confirmed);
    this.#confirmed = through;
    this.#onConfirmed?.();
  }

  stop(reason: Error): void {
    this.#failure ??= reason;
    this.#session.error(reason);
    this.#onConfirmed?.();
  }

  async #sendAll(): Promise<void> {
    do {
      await this.#sendPiece(this.#confirmed, this.#unsent.slice(0, PIECE_LENGTH));
    } while (this.#unsent !== "" && !this.#failure);
    this.#sending = undefined;
  }

  async #sendPiece(at: number, text: string): Promise<void> {
    const isOver = (): boolean => this.#confirmed > at || this.#failure !== undefined;
    for (let seenAt = Date.now(); !isOver(); ) {
      if (await this.#relay({ at, text })) seenAt = Date.now();
      if (Date.now() - seenAt > READER_GONE_AFTER_MS) {
        this.stop(new MailmanError(ErrorCode.CANCELLED, "The stream's reader has gone"));
      }
      if (isOver()) return;
      let timer: ReturnType<typeof setTimeout> | undefined;
      await new Promise<void>((resolve) => {
        this.#onConfirmed = resolve;
        timer = setTimeout(resolve, RESEND_AFTER_MS);
      });
      clearTimeout(timer);
    }
  }
}

export class StreamReceiver {
  readonly #session: StreamSession;
  readonly #relay: Relay;
  #partLine = "";
  #received = 0;
  #passedOn = 0;

  constructor(session: StreamSession, relay: Relay) {
    this.#session = session;
    this.#relay = relay;
  }

  async hear({ at, text }: Payload): Promise<void> {
    if (typeof at !== "number" || typeof text !== "string") return;
    if (at === this.#received) {
      this.#received += text.length;
      const lines = text.split("\n");
      lines[0] = this.#partLine + lines[0];
      this.#partLine = lines.pop() ?? "";
      for (const socket of lines) {
        await this.#session.ready();
        this.#session.push(JSON.parse(socket));
      }
      this.#passedOn = this.#received;
    }
    if (at < this.#passedOn) await this.#relay({ through: this.#passedOn });
  }
}
