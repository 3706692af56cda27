import type { MailmanPacket, PacketError } from "../../../schema/mailman.ts";
import { type Ending, TASK_LIMITS, type TraceStep } from "../../../schema/task-records.ts";
import type { PendingResults } from "../acks.ts";
import { ErrorCode } from "../errors.ts";
import { errorReply, isAck } from "../packet.ts";
import type { RuntimeState } from "../runtime-state.ts";
import { asMailmanError } from "./failures.ts";
import type { HubSocket } from "./hub-socket.ts";

interface Awaited {
  packet: MailmanPacket;
  resolvers: ((reply: MailmanPacket) => void)[];
}

/** The packets that the hub has taken from this runtime, and whose replies or later results are still to come. */
export class Replies {
  readonly #socket: HubSocket;
  readonly #state: RuntimeState;
  readonly #results: PendingResults;
  readonly #awaited = new Map<string, Awaited>();
  readonly #awaitingResult = new Map<string, MailmanPacket>();
  /** Those of either kind that the hub is known to have. */
  readonly #stored = new Set<string>();

  constructor(socket: HubSocket, state: RuntimeState, results: PendingResults) {
    this.#socket = socket;
    this.#state = state;
    this.#results = results;
    socket.on("mailman.ended", ({ id, ending }) => (ending ? this.#settle(id, ending) : this.#fetch(id)));
    socket.on("mailman.resulted", ({ id }) => this.#fetch(id));
    socket.onReconnect(() => this.follow([...this.#stored]));
  }

  get size(): number {
    return this.#awaited.size;
  }

  /** Waits for the reply to `packet`. `submit` hands it over, and gives its reply if there is one at once. */
  expect(packet: MailmanPacket, submit: () => Promise<MailmanPacket | undefined>): Promise<MailmanPacket> {
    const id = packet?.packetId;
    const { openings } = this.#socket;
    // Waiting starts first, because the notice of the reply may overtake the answer to the call.
    const awaited = this.#awaited.get(id) ?? { packet, resolvers: [] };
    this.#awaited.set(id, awaited);
    if (packet?.meta?.ackRequired) this.#awaitingResult.set(id, packet);
    return new Promise((resolve, reject) => {
      awaited.resolvers.push(resolve);
      const handedOver = (reply: MailmanPacket | undefined): void => {
        if (reply) {
          awaited.resolvers = awaited.resolvers.filter((each) => each !== resolve);
          if (awaited.resolvers.length === 0) this.#forget(id, reply);
          resolve(reply);
        }
        if (!this.#awaited.has(id) && !this.#awaitingResult.has(id)) return;
        this.#stored.add(id);
        if (reply || this.#socket.openings !== openings) this.follow([id]);
      };
      submit().then(handedOver, reject);
    });
  }

  /** Has the hub answer here, and fetches what it could not deliver. */
  follow(ids: string[]): void {
    for (let at = 0; at < ids.length; at += TASK_LIMITS.packetsAtOnce) {
      const some = ids.slice(at, at + TASK_LIMITS.packetsAtOnce);
      const following = this.#socket.inTurn("mailman.follow", { ids: some });
      // If the socket drops again, the next one starts over.
      following.then(({ ended }) => ended.map((id) => this.#fetch(id))).catch(() => {});
    }
  }

  /** Counts a packet's end, and copies its trace, so that `getTrace` and `getStats` work as they do in process. */
  record(packet: MailmanPacket, { reply, trace }: Ending): MailmanPacket {
    const { tracer, stats } = this.#state;
    const sentAgainAt = trace.findLastIndex(([event]) => event === "packet.redelivered");
    let isAnswered = false;
    for (const [event, actor, at, details] of trace.slice(Math.max(0, sentAgainAt))) {
      tracer.record(packet, event, actor, details, at);
      if (event === "packet.completed") isAnswered = true;
      if (event === "handler.retried") stats.packetsRetried++;
      if (event === "packet.failed" && details?.deadLettered) stats.packetsDeadLettered++;
    }
    stats[isAnswered ? "packetsProcessed" : "packetsFailed"]++;
    return reply;
  }

  /** Answers every waiting sender with an error. The packets stay on the hub. */
  abandon(error: PacketError): void {
    for (const id of [...this.#awaited.keys(), ...this.#awaitingResult.keys()]) this.#giveUp(id, error);
  }

  #giveUp(id: string, error: PacketError): void {
    const packet = this.#awaited.get(id)?.packet ?? this.#awaitingResult.get(id);
    if (!packet) return;
    const reply = errorReply(packet, error);
    if (this.#awaited.has(id)) this.#settle(id, { reply, trace: [] });
    else this.#deliverResult(id, reply);
  }

  #settle(id: string, ending: Ending): void {
    const awaited = this.#awaited.get(id);
    if (!awaited) return;
    this.#forget(id, ending.reply);
    this.record(awaited.packet, ending);
    for (const resolve of awaited.resolvers) resolve(ending.reply);
  }

  #forget(id: string, reply: MailmanPacket): void {
    this.#awaited.delete(id);
    if (!isAck(reply)) this.#awaitingResult.delete(id);
    if (!this.#awaitingResult.has(id)) this.#stored.delete(id);
  }

  #deliverResult(id: string, result: MailmanPacket): void {
    const packet = this.#awaitingResult.get(id);
    this.#awaitingResult.delete(id);
    if (!this.#awaited.has(id)) this.#stored.delete(id);
    if (packet) this.#results.deliver(packet.taskId, result, id);
  }

  async #fetch(id: string): Promise<void> {
    try {
      const { reply, result } = await this.#socket.inTurn("mailman.get", { id });
      if (result) this.#deliverResult(id, result);
      if (!reply || !this.#awaited.has(id)) return;
      // The reply must not depend on the archive.
      const entries = await this.#socket.client
        .call("mailman.trace", { id }, { signal: AbortSignal.timeout(2000) })
        .catch(() => []);
      const trace = entries.map(
        ({ event, actor, timestamp, details }): TraceStep => [event, actor, Date.parse(timestamp), details],
      );
      this.#settle(id, { reply, trace });
    } catch (thrown) {
      const { code, message } = asMailmanError(thrown, ErrorCode.CANCELLED);
      if (code !== ErrorCode.HUB_UNAVAILABLE) this.#giveUp(id, { code, message });
    }
  }
}
