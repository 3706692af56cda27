import type { BalanceStrategy, MailmanPacket, PacketError, ScheduledEntry } from "../../../schema/mailman.ts";
import type { InputOf } from "../../../schema/operations.ts";
import type { Routing } from "../../../schema/tasks.ts";
import type { PendingResults } from "../acks.ts";
import type { Delivery } from "../delivery.ts";
import { ErrorCode, MailmanError } from "../errors.ts";
import { newId } from "../ids.ts";
import { withMeta } from "../packet.ts";
import type { ServingOptions } from "../role.ts";
import { sizeProblem } from "../rules/size.ts";
import { traceName, traceReceived } from "../rules/trace.ts";
import { isRecord, queueFull } from "../rules/validate.ts";
import type { RuntimeState } from "../runtime-state.ts";
import type { RemoteScheduler } from "../scheduler.ts";
import { StreamSession } from "../stream-session.ts";
import { type Streams, whyNoStream } from "../streams.ts";
import { after } from "../time.ts";
import { asMailmanError, orThrow } from "./failures.ts";
import { HubSocket, type HubSocketOptions } from "./hub-socket.ts";
import { pingRole, RemoteMailmanClient } from "./remote-client.ts";
import { Replies } from "./replies.ts";
import { StreamReceiver } from "./stream-relay.ts";
import { Worker } from "./worker.ts";

/** The options of serving are the defaults for every role. */
export interface ConnectOptions extends HubSocketOptions, ServingOptions {
  /** What traces call this process. */
  name?: string;
}

export interface RuntimeParts {
  state: RuntimeState;
  streams: Streams;
  results: PendingResults;
  local: Delivery;
}

const DISCONNECTED = {
  code: ErrorCode.HUB_UNAVAILABLE,
  message: "The runtime has disconnected. The hub keeps the packets that it has taken",
};

type Submission = InputOf<"mailman.submit">;

/** A runtime's way through the hub. Every packet goes there, also one for a role of this process. */
export class HubConnection implements Delivery, RemoteScheduler {
  readonly socket: HubSocket;
  readonly worker: Worker;
  readonly remote: RemoteMailmanClient;
  readonly #state: RuntimeState;
  readonly #name: string;
  readonly #replies: Replies;
  readonly #readers = new Map<string, StreamReceiver>();
  #topics: string[] = [];

  constructor({ state, streams, results, local }: RuntimeParts, options: ConnectOptions) {
    const socket = new HubSocket(options);
    this.socket = socket;
    this.#state = state;
    this.#name = options.name ?? newId("worker");
    this.remote = new RemoteMailmanClient(options);
    this.#replies = new Replies(socket, state, results);
    this.worker = new Worker({ socket, state, streams, worker: this.#name }, options);
    socket.on("mailman.published", ({ packet }) => state.bus.publish(packet));
    socket.on(
      "mailman.relayed",
      ({ id, data }) =>
        void this.#readers
          .get(id)
          ?.hear(data)
          .catch((error) => socket.report(error)),
    );
    socket.on("mailman.pinged", async ({ ping, role }) => {
      const alive = await local.ping(role, state.limits.pingTimeoutMs);
      await socket.client.call("mailman.pong", { ping, alive }).catch(() => {});
    });
    socket.onReconnect(() => {
      this.#topics = [];
      socket.background(this.syncTopics());
    });
    socket.client.onStatus((status, error) => {
      if (status !== "closed") return;
      const { code, message } = error ? asMailmanError(error) : DISCONNECTED;
      if (error && socket.openings > 0) socket.report(error);
      this.worker.abort(message);
      this.#replies.abandon({ code, message });
    });
  }

  /** Opens the socket and offers the roles. Gives the schedules that the hub has. */
  async open(): Promise<ScheduledEntry[]> {
    const { client } = this.socket;
    const opened = client.connect({ events: "none" });
    const offers = this.#state.registry.list().map(({ name }) => this.worker.offer(name));
    await orThrow(Promise.all([opened, ...offers, this.syncTopics()]));
    return this.remote.listScheduled();
  }

  async close(withinMs: number): Promise<void> {
    let cancel: (() => void) | undefined;
    const finished = this.worker.drain().then(() => this.socket.flush().catch(() => {}));
    await Promise.race([
      finished,
      new Promise<void>((resolve) => {
        cancel = after(withinMs, resolve);
      }),
    ]);
    cancel?.();
    this.socket.client.close();
  }

  send(packet: MailmanPacket, routing: Routing = {}): Promise<MailmanPacket> {
    const { inFlight } = this.#state.limits;
    if (this.#replies.size < inFlight) return this.#replies.expect(packet, () => this.#submit({ ...routing, packet }));
    return Promise.resolve(this.#rejectHere(packet, queueFull("packets in flight", inFlight, "inFlight")));
  }

  sendToCapability(capability: string, packet: MailmanPacket, strategy: BalanceStrategy): Promise<MailmanPacket> {
    return this.send(packet, { capability, strategy });
  }

  dispatch(packet: MailmanPacket): void {
    const stored = this.#submit({ packet, dispatch: true }).then((reply) => {
      if (reply?.error) throw new MailmanError(reply.error.code, reply.error.message, { packetId: packet?.packetId });
    });
    this.socket.background(stored);
  }

  async redeliver(id: string): Promise<MailmanPacket> {
    const { client } = this.socket;
    const { packet } = await orThrow(client.call("mailman.dead_letter", { id }), ErrorCode.DEAD_LETTER_NOT_FOUND);
    await orThrow(client.call("mailman.redeliver", { id }));
    return this.#replies.expect(packet, async () => void this.#replies.follow([packet.packetId]));
  }

  ping(role: string, timeoutMs: number): Promise<boolean> {
    return pingRole(this.socket.client, role, timeoutMs);
  }

  openStream(packet: MailmanPacket): StreamSession {
    const id = packet?.packetId;
    const session = new StreamSession(this.#state.limits.streamBufferChars);
    this.#readers.set(id, new StreamReceiver(session, (data) => this.socket.relay({ id, data })));
    let isAnswered = false;
    session.onEnd(() => {
      this.#readers.delete(id);
      if (!isAnswered) this.socket.inTurn("mailman.cancel", { id, reason: "the stream's reader left" }).catch(() => {});
    });
    void this.send(withMeta(packet, { streamId: newId("stream") })).then((reply) => {
      isAnswered = true;
      if (reply.type === "error.report" || !reply.payload?.streaming) session.error(whyNoStream(packet, reply));
      else session.end();
    });
    return session;
  }

  publish(packet: MailmanPacket): void {
    this.socket.background(this.socket.inTurn("mailman.publish", { packet }), ErrorCode.INVALID_PACKET);
  }

  deliverResult(id: string, result: MailmanPacket): void {
    this.socket.background(
      this.socket.inTurn("mailman.result", { id, result, worker: this.#name }),
      ErrorCode.INVALID_REPLY,
    );
  }

  keep({ scheduleId: id, packet, deliverAt, recurring }: ScheduledEntry): Promise<unknown> {
    const timing = { deliver_at: Math.max(0, deliverAt), interval_ms: recurring?.intervalMs };
    const kept = this.socket.inTurn("mailman.schedule", { id, packet, ...timing });
    this.socket.background(kept);
    return kept;
  }

  cancel(id: string): void {
    this.socket.background(this.socket.inTurn("mailman.unschedule", { id }));
  }

  /** Tells the hub which topics have a subscriber here, if that has changed. */
  async syncTopics(): Promise<void> {
    const topics = this.#state.bus.topics();
    if (JSON.stringify(topics) === JSON.stringify(this.#topics)) return;
    this.#topics = topics;
    await this.socket.client.call("mailman.subscribe", { topics });
  }

  /** Gives the reply, if the packet has one at once. */
  async #submit(submission: Submission): Promise<MailmanPacket | undefined> {
    const packet = submission.packet as MailmanPacket;
    const { limits, customTypes } = this.#state;
    try {
      // The hub does all other checks, and so has the trace. This one cannot wait: such a packet would not arrive.
      const tooLarge = isRecord(packet) && sizeProblem(packet, limits);
      if (tooLarge) throw new MailmanError(ErrorCode.INVALID_PACKET, tooLarge);
      const about = { sender: traceName(packet?.sender), custom_type: customTypes.has(packet?.type) };
      const ending = await this.socket.inTurn("mailman.submit", { ...submission, ...about });
      return ending ? this.#replies.record(packet, ending) : undefined;
    } catch (error) {
      return this.#rejectHere(packet, asMailmanError(error, ErrorCode.INVALID_PACKET));
    }
  }

  #rejectHere(packet: MailmanPacket, error: PacketError): MailmanPacket {
    traceReceived(this.#state.tracer, packet, Date.now());
    return this.#state.reject(packet, error);
  }
}
