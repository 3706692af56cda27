import type { MailmanPacket, Payload } from "../../schema/mailman.ts";
import { ErrorCode, expectFunction, MailmanError } from "./errors.ts";
import { newId } from "./ids.ts";
import { createReply, withMeta } from "./packet.ts";
import type { RoleHandler } from "./role.ts";
import { type TraceSink, traceStreamEnd } from "./rules/trace.ts";
import { type StreamSession, StreamSessionStore, type StreamWriter } from "./stream-session.ts";

/** Answers a packet with a stream of chunks. */
export type StreamHandler<P = Payload> = (packet: MailmanPacket<P>, stream: StreamWriter) => void | Promise<void>;

export function whyNoStream(packet: MailmanPacket, reply: MailmanPacket): MailmanError {
  const { code, message } = reply.error ?? {
    code: ErrorCode.STREAM_NOT_FOUND,
    message: `"${packet.target}" answered with ${reply.type} and opened no stream`,
  };
  return new MailmanError(code, message);
}

/** Builds streams on top of `send`: the opening packet names a session, and the role's handler fills it. */
export class Streams {
  readonly #sessions = new StreamSessionStore();
  readonly #started = new WeakSet<StreamSession>();
  readonly #tracer: TraceSink;
  readonly #bufferChars: number;

  constructor(tracer: TraceSink, bufferChars: number) {
    this.#tracer = tracer;
    this.#bufferChars = bufferChars;
  }

  /** Makes the packet handler of a stream role: it starts `handler` and acknowledges at once. */
  serve(handler: StreamHandler): RoleHandler {
    expectFunction("A stream handler", handler);
    return (packet) => {
      if (packet.type === "health.ping") return createReply(packet, "health.pong", packet.target, {});
      const streamId = packet.meta?.streamId;
      const session = this.#sessions.get(streamId ?? "");
      if (!session) {
        const message = `"${packet.target}" is a stream role: call it with openStream()`;
        throw new MailmanError(ErrorCode.STREAM_NOT_FOUND, message, undefined, { retryable: false });
      }
      // If middleware fails on the way out, the retry must not write the stream a second time.
      if (!this.#started.has(session)) {
        this.#started.add(session);
        new Promise((resolve) => resolve(handler(packet, session))).then(session.end, session.error);
      }
      return createReply(packet, "task.ack", packet.target, { streaming: true, streamId });
    };
  }

  /** Offers a session to the handler that `deliver` reaches, and says whether one has begun to fill it. */
  async during<Result>(
    streamId: string,
    deliver: () => Promise<Result>,
  ): Promise<{ result: Result; session: StreamSession; isStarted: boolean }> {
    const session = this.#sessions.create(streamId, this.#bufferChars);
    const result = await deliver().finally(() => this.#sessions.delete(streamId));
    return { result, session, isStarted: this.#started.has(session) };
  }

  async open(packet: MailmanPacket, send: (packet: MailmanPacket) => Promise<MailmanPacket>): Promise<StreamSession> {
    const streamId = newId("stream");
    this.#tracer.record(packet, "stream.opened", packet?.sender, { streamId });
    const {
      result: reply,
      session,
      isStarted,
    } = await this.during(streamId, () => send(withMeta(packet, { streamId })));
    if (reply.type === "error.report" || !isStarted) session.error(whyNoStream(packet, reply));
    session.onEnd((error) => traceStreamEnd(this.#tracer, packet, streamId, error?.message));
    return session;
  }
}
